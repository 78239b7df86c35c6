"""From ten-bit words to pairs of bits, for double-data-rate pins."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import cdc, data, wiring
from amaranth.lib.wiring import In, Out

WORD_BITS = 10
RATIO = WORD_BITS // 2


class Serialiser(wiring.Component):
    """Sends `words` (domain `video`) low bit first, as `pairs` (domain `serial`).

    `serial` must come from the same PLL as `video`, at RATIO times its rate. The end of the video
    reset starts ring counters, which from then on take each word in the middle of its clock.
    """

    def __init__(self, lanes: int) -> None:
        super().__init__(
            {
                "words": In(data.ArrayLayout(WORD_BITS, lanes)),
                "pairs": Out(data.ArrayLayout(2, lanes)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running, started, turning = Signal(), Signal(), Signal(reset_less=True)
        m.d.video += running.eq(1)
        m.submodules.start = cdc.FFSynchronizer(running, started, o_domain="serial")
        m.d.serial += turning.eq(started)

        for word, pair in zip(self.words, self.pairs, strict=True):
            # Each lane has a ring and an output register of its own, to keep every wire short.
            # What is shifted in never comes out; zeros there would cost a slow reset input.
            ring = Signal(RATIO, reset_less=True)
            shifter = Signal(WORD_BITS, reset_less=True)
            leaving = Signal(2, reset_less=True)
            m.d.serial += [
                ring.eq(Cat(started & (ring[-1] | ~turning), ring)),
                shifter.eq(Mux(ring[-1], word, Cat(shifter[2:], word[-2:]))),
                leaving.eq(shifter),
            ]
            m.d.comb += pair.eq(leaving)
        return m
