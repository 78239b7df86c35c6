"""Serialises DVI's 10-bit symbols into pairs of bits for double-data-rate (DDR) output pins."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import cdc, data, wiring
from amaranth.lib.wiring import In, Out

WORD_BITS = 10
RATIO = WORD_BITS // 2
"""The frequency of the `serial` clock divided by that of the `video` clock."""


class Serialiser(wiring.Component):
    """Sends one word per `video` clock on each lane, least significant bit first.

    The `serial` clock must come from the same PLL as `video`, at RATIO times its frequency. The end
    of the video reset starts a ring counter in each lane. From then on, the counter loads each word
    in the middle of its `video` clock period, when the word is stable.

    Members
    -------
    words : In(ArrayLayout(10, lanes))
        One word for each lane, in the `video` domain.
    pairs : Out(ArrayLayout(2, lanes))
        Two bits for each lane, in the `serial` domain. Bit 0 is sent first. A word's first pair
        appears two `serial` clocks after the counter selects the word.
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
        running, started, was_started = Signal(), Signal(), Signal(reset_less=True)
        m.d.video += running.eq(1)
        m.submodules.start = cdc.FFSynchronizer(running, started, o_domain="serial")
        m.d.serial += was_started.eq(started)

        for word, pair in zip(self.words, self.pairs, strict=True):
            # Each lane has its own ring counter and output register, to keep every route short. A
            # single 1 enters `ring` when `started` rises, and then circulates. When it is in the
            # last bit, `shifter` loads the word, and otherwise shifts by two. The bits that are
            # shifted in are never sent. They repeat the word's top bits, because zeros would use
            # the flip-flops' slow reset input.
            ring = Signal(RATIO, reset_less=True)
            shifter = Signal(WORD_BITS, reset_less=True)
            output_pair = Signal(2, reset_less=True)
            m.d.serial += [
                ring.eq(Cat(started & (ring[-1] | ~was_started), ring)),
                shifter.eq(Mux(ring[-1], word, Cat(shifter[2:], word[-2:]))),
                output_pair.eq(shifter),
            ]
            m.d.comb += pair.eq(output_pair)
        return m
