import numpy as np
import pytest

from support.simulate import simulate
from zonelight.rtl.lib.ram import READ_CLOCKS, Ram


@pytest.mark.parametrize(("width", "depth"), [(17, 5200), (9, 2049), (4, 4100), (30, 1)])
def test_every_bank_keeps_its_own_words(width, depth):
    rng = np.random.default_rng(depth)
    words = rng.integers(1 << width, size=depth).tolist()
    dut = Ram(width, depth, list(words))
    edges = sorted({(k * 1024 + n) % depth for k in range(6) for n in (-1, 0, 1)})

    async def bench(ctx):
        for addr in edges[::2]:
            words[addr] ^= (1 << width) - 1
            ctx.set(dut.write_addr, addr)
            ctx.set(dut.write_data, words[addr])
            ctx.set(dut.write_en, 1)
            await ctx.tick()
        ctx.set(dut.write_en, 0)
        found = []
        for addr in edges + [0] * READ_CLOCKS:
            ctx.set(dut.read_addr, addr)
            found.append(ctx.get(dut.read_data))
            await ctx.tick()
        assert found[READ_CLOCKS:] == [words[addr] for addr in edges]

    simulate(dut, bench)
