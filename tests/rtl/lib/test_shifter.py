import pytest

from support.simulate import collector, simulate
from zonelight.rtl.lib.shifter import Shifter, half_period


@pytest.mark.parametrize("half", [1, 3])
def test_words_go_out_top_bit_first_without_a_gap_and_replies_come_back(half):
    dut, edges, replies = Shifter(8, half, lanes=2), [], []

    async def device(ctx):
        """Answers each lane with the other one's bit."""
        clock, was_high = 0, False
        while True:
            sdo, is_high = ctx.get(dut.sdo), ctx.get(dut.sclk)
            ctx.set(dut.sdi, sdo >> 1 | sdo << 1 & 2)
            if is_high and not was_high:
                edges.append((clock, sdo))
            clock, was_high = clock + 1, is_high
            await ctx.tick()

    async def bench(ctx):
        ctx.set(dut.i.valid, 1)
        for words, length in (([0xA5, 0x3C], 8), ([0x80, 0x7F], 1), ([0xDF, 0x20], 3)):
            ctx.set(dut.i.payload, {"words": words, "length": length})
            await ctx.tick().until(dut.i.ready)
        ctx.set(dut.i.valid, 0)
        await ctx.tick().until(dut.idle)
        assert not ctx.get(dut.sclk)

    simulate(dut, bench, background=[device, collector(dut.o, replies)])
    lanes = ["".join(str(sdo >> lane & 1) for _, sdo in edges) for lane in range(2)]
    assert lanes == ["10100101" + "1" + "110", "00111100" + "0" + "001"]
    assert [clock - edges[0][0] for clock, _ in edges] == [2 * half * n for n in range(12)]
    masks = (0xFF, 1, 7)
    low_bits = [[word & mask for word in reply] for reply, mask in zip(replies, masks, strict=True)]
    assert low_bits == [[0x3C, 0xA5], [0, 1], [1, 6]]


def test_the_serial_clock_never_exceeds_its_limit():
    assert [half_period(mhz, 12) for mhz in (1, 24, 25, 100)] == [1, 1, 2, 5]
