"""A UART in format 8N1: a start bit, eight data bits from the lowest, and a stop bit."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ..lib.pipeline import count
from ..ports import flow

_FRAME_BITS = 10


class Receiver(wiring.Component):
    """Samples each bit in its middle. A bit lasts `bit_clocks`.

    Members
    -------
    rx : In(1)
        The serial line, which may be asynchronous.
    o : Out(flow(8))
        Each byte, in the middle of its stop bit.
    broken : Out(1)
        A pulse for a framing error: a byte without a stop bit.
    """

    def __init__(self, bit_clocks: int) -> None:
        self._bit_clocks = bit_clocks
        super().__init__({"rx": In(1, init=1), "o": Out(flow(8)), "broken": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, busy, wait = Signal(init=1), Signal(), Signal(range(self._bit_clocks))
        m.submodules.synchroniser = FFSynchronizer(self.rx, line, init=1)
        sample = busy & (wait == 0)
        position = Signal(range(_FRAME_BITS))
        stop = position == _FRAME_BITS - 1
        m.d.comb += [self.o.valid.eq(sample & stop & line), self.broken.eq(sample & stop & ~line)]
        m.d.sync += wait.eq(Mux(sample, self._bit_clocks - 1, wait - 1))
        with m.If(~busy):
            m.d.sync += [busy.eq(~line), wait.eq((self._bit_clocks - 3) // 2), position.eq(0)]
        with m.Elif(sample):
            glitch = (position == 0) & line
            m.d.sync += [
                self.o.payload.eq(Cat(self.o.payload[1:], line)),
                position.eq(position + 1),
                busy.eq(~stop & ~glitch),
            ]
        return m


class Transmitter(wiring.Component):
    """Sends bytes without a gap between them. A bit lasts `bit_clocks`.

    Members
    -------
    i : In(stream.Signature(8))
        The bytes to send.
    tx : Out(1)
        The serial line.
    """

    def __init__(self, bit_clocks: int) -> None:
        self._bit_clocks = bit_clocks
        super().__init__({"i": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unsent_bits = Signal(_FRAME_BITS - 1)
        _, tick = count(m, Const(1), self._bit_clocks, "phase")
        m.d.comb += self.i.ready.eq(tick & (unsent_bits == 0))
        with m.If(self.i.ready):
            m.d.sync += self.tx.eq(~self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += unsent_bits.eq(Cat(self.i.payload, 1))
        with m.Elif(tick):
            m.d.sync += Cat(self.tx, unsent_bits).eq(unsent_bits)
        return m
