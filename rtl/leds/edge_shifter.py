"""The double-data-rate serial port of an SPI7001."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


class EdgeShifter(wiring.Component):
    """Sends words from the top bit, one bit on each edge of a clock that not even a reset stops.

    A bit takes `2 * half` clocks, and words that are offered in time follow without a gap. `sdo`
    and `mark` change midway between the edges, and idle low.

    Members
    -------
    i : In(stream.Signature(words, length, marked))
        One word of `bits` bits per lane, of which the top `length` bits are sent.
    sclk : Out(1)
        The serial clock.
    sdo : Out(lanes)
        The data lines.
    mark : Out(1)
        High during a word's last `marked` bits. The chip reads its command from that count.
    """

    def __init__(self, bits: int, half: int, lanes: int) -> None:
        self._half, self._words = half, data.ArrayLayout(bits, lanes)
        lengths = dict.fromkeys(("length", "marked"), range(bits + 1))
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"words": self._words, **lengths}))),
                "sclk": Out(1),
                "sdo": Out(lanes),
                "mark": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, job = Module(), self.i.payload
        phase, clock = Signal(range(2 * self._half), reset_less=True), Signal(reset_less=True)
        moves = phase >= 2 * self._half - 1
        m.d.sync += [
            phase.eq(Mux(moves, 0, phase + 1)),
            clock.eq(clock ^ (phase == self._half - 1)),
        ]

        # `left` counts the bit that is on the pins.
        words, left, marked = Signal(self._words), Signal.like(job.length), Signal.like(job.marked)
        m.d.comb += [
            self.sclk.eq(clock),
            self.sdo.eq(Cat(word[-1] for word in words)),
            self.i.ready.eq(moves & (left <= 1)),
        ]
        with m.If(self.i.ready & self.i.valid):
            m.d.sync += [words.eq(job.words), left.eq(job.length), marked.eq(job.marked)]
            m.d.sync += self.mark.eq(job.length <= job.marked)
        with m.Elif(self.i.ready):
            m.d.sync += [words.eq(0), left.eq(0), self.mark.eq(0)]
        with m.Elif(moves):
            m.d.sync += [word.eq(word << 1) for word in words]
            m.d.sync += [left.eq(left - 1), self.mark.eq(left <= marked + 1)]
        return m
