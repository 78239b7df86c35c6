"""The board's end of the UART protocol, pin by pin."""

import random

import cocotb
from cocotb.triggers import FallingEdge, Timer

from support.cocotb_bench import run_cocotb
from support.registers import start_video
from zonelight.host.link import Access, decode, encode
from zonelight.sim.stress.bus_rig import (
    BIT_CLOCKS,
    MAP,
    QUIET_CLOCKS,
    SYSTEM_BLOCK,
    VIDEO_BLOCK,
    Rig,
)
from zonelight.spec.register_map import Status

BIT_PS = BIT_CLOCKS * 10_000
WIDE, ERRORS, COPY = (
    MAP[n].word for n in (f"{SYSTEM_BLOCK}.wide", "host.uart_errors", f"{VIDEO_BLOCK}.copy")
)


class Line:
    def __init__(self, dut):
        self.dut, self.heard, self.bit_ps = dut, bytearray(), BIT_PS
        cocotb.start_soon(self._listen())

    async def _listen(self):
        while True:
            await FallingEdge(self.dut.uart_tx)
            await Timer(BIT_PS // 2, "ps")
            bits = []
            for _ in range(9):
                await Timer(BIT_PS, "ps")
                bits.append(int(self.dut.uart_tx.value))
            assert bits.pop() == 1, "no stop bit"
            self.heard.append(sum(bit << n for n, bit in enumerate(bits)))

    async def send_levels(self, levels):
        for level in levels:
            self.dut.uart_rx.value = level
            await Timer(self.bit_ps, "ps")
        self.dut.uart_rx.value = 1

    async def send(self, data, wait_bits=110):
        """Send bytes, and return those that have come back after a wait."""
        await self.send_levels(levels_of(data) + [1] * wait_bits)
        heard = bytes(self.heard)
        self.heard.clear()
        return heard

    async def ask(self, access):
        return decode(7, await self.send(encode(7, access)))


def levels_of(data):
    return [(byte << 1 | 1 << 9) >> n & 1 for byte in data for n in range(10)]


async def begin(dut):
    dut.uart_rx.value = 1
    clock = await start_video(dut)
    await Timer(2 * QUIET_CLOCKS * 10, "ns")
    line = Line(dut)
    return clock, line, (await line.ask(Access(ERRORS))).data


async def conversation(dut):
    clock, line, errors = await begin(dut)
    assert await line.send(bytes.fromhex("01 00000000 00000000 F351")) == bytes.fromhex(
        "01 00 5A4F4E45 511E"
    )
    assert await line.ask(Access(COPY, 11)) == (Status.REFUSED, 0)

    for line.bit_ps in (BIT_PS * 98 // 100, BIT_PS * 102 // 100, BIT_PS):
        heard = await line.send(b"".join(encode(n, Access(COPY, n)) for n in range(11)))
        replies = [decode(n, heard[8 * n : 8 * n + 8]) for n in range(11)]
        assert replies == [(Status.DONE, 100 + n) for n in range(11)]

    dut.uart_rx.value = 0  # a glitch is no start bit
    await Timer(10, "ns")
    await line.send_levels([1, 1])
    assert (await line.ask(Access(ERRORS))).data == errors

    # These take longer than they take to arrive, until one finds the last still waiting.
    clock.stop()
    heard = await line.send(b"".join(encode(0, Access(COPY)) for _ in range(12)), 200)
    replies = {decode(0, heard[n : n + 8]) for n in range(0, len(heard), 8)}
    assert replies == {(Status.NO_VIDEO_CLOCK, 0)}
    assert len(heard) < 8 * 12
    assert (await line.ask(Access(ERRORS))).data == errors + 1


def test_requests_get_their_replies_back_to_back_and_off_the_rate():
    run_cocotb(Rig(), conversation)


def damaged(packet):
    levels = levels_of(packet)
    match random.randrange(6):
        case 0:  # bits flip, start and stop bits among them
            for place in random.sample(range(len(levels)), random.randint(1, 3)):
                levels[place] ^= 1
        case 1:
            del levels[10 * random.randrange(1, len(packet)) :]
        case 2:
            place = 10 * random.randrange(len(packet))
            del levels[place : place + 10]
        case 3:
            levels = levels_of(random.randbytes(random.randrange(1, 30)))
        case 4:  # a break
            levels = [0] * random.randrange(10, 200)
        case 5:  # after a fault, a sound request is ignored too until the line has been quiet
            levels = [0] * 10 + [1] * 10 + levels
    return levels


async def noise(dut):
    _, line, errors = await begin(dut)
    for turn in range(1, 81):
        await line.send_levels(damaged(encode(turn, Access(WIDE, 0, random.getrandbits(32)))))
        assert await line.send(b"", QUIET_CLOCKS // BIT_CLOCKS + 12) == b""
        if turn % 8 == 0:
            assert await line.ask(Access(WIDE)) == (Status.DONE, 0x12345678)
            assert await line.ask(Access(ERRORS)) == (Status.DONE, errors + turn)


def test_each_burst_of_noise_is_counted_once_and_does_nothing():
    run_cocotb(Rig(), noise)
