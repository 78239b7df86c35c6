"""The SPI shifter, which every serial interface to a chip uses."""

from math import ceil
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..ports import flow
from .pipeline import count


def half_period(clock_mhz: float, limit_mhz: float) -> int:
    """The fewest clocks per half of a serial clock that stays within a limit."""
    return ceil(clock_mhz / (2 * limit_mhz))


class Shifter(wiring.Component):
    """Exchanges words in SPI mode 0, most significant bit first, on `lanes` data lines.

    A bit takes `2 * half` clocks, and words that are offered in time follow without a gap.

    Members
    -------
    i : In(stream.Signature(words, length))
        One word of `bits` bits per lane. The top `length` bits, at least one, are sent.
    o : Out(flow(ArrayLayout(bits, lanes)))
        In a word's last clock, the received bits, in the low `length` bits.
    idle : Out(1)
        Nothing is being shifted, and `sclk` is low.
    sclk : Out(1)
        The serial clock that all lanes share.
    sdo : Out(lanes)
        Data out. It changes when `sclk` falls.
    sdi : In(lanes)
        Data in. It is sampled when `sclk` rises.
    """

    def __init__(self, bits: int, half: int, lanes: int = 1) -> None:
        self._half, self._words = half, data.ArrayLayout(bits, lanes)
        job = data.StructLayout({"words": self._words, "length": range(bits + 1)})
        super().__init__(
            {
                "i": In(stream.Signature(job)),
                "o": Out(flow(self._words)),
                "idle": Out(1, init=1),
                "sclk": Out(1),
                "sdo": Out(lanes),
                "sdi": In(lanes),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words, left = Signal(self._words), Signal.like(self.i.payload.length)
        sampled = Signal.like(self.sdi)
        _, edge = count(m, ~self.idle, self._half, "phase")

        m.d.comb += [
            self.sdo.eq(Cat(word[-1] for word in words)),
            self.o.payload.eq(Cat(Cat(sampled[n], word[:-1]) for n, word in enumerate(words))),
            self.o.valid.eq(edge & self.sclk & (left == 1)),
            self.i.ready.eq(self.idle | self.o.valid),
        ]
        with m.If(edge & ~self.idle):
            m.d.sync += self.sclk.eq(~self.sclk)
            with m.If(self.sclk):
                m.d.sync += [words.eq(self.o.payload), left.eq(left - 1)]
            with m.Else():
                m.d.sync += sampled.eq(self.sdi)
        with m.If(self.i.ready):
            m.d.sync += self.idle.eq(~self.i.valid)
            with m.If(self.i.valid):
                m.d.sync += [words.eq(self.i.payload.words), left.eq(self.i.payload.length)]
        return m
