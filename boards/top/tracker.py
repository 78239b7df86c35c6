"""Finding the middle of a video input's eye, whatever the delay of its clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...rtl.lib.pipeline import clocked

_VOTES = 4
"""By so many, the lines that ask for a step must outnumber those that ask for the opposite."""

_PULSE_CLOCKS = 4


class PhaseTracker(wiring.Component):
    """Steps the phase of its own clock until DE rises at the falling edge.

    The rising edge, which samples the video, is then half a clock from the changes. Only DE's
    rises count: its falls may be slower, and the two could outvote each other at the worst phase.

    Members
    -------
    de : DE at a rising edge, and at the falling edge after it.
    step : a pulse for each step.
    earlier : its direction. It is steady from well before the pulse until well after.
    """

    def __init__(self) -> None:
        super().__init__({"de": In(2), "step": Out(1), "earlier": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        newer = clocked(m, self.de)
        older = clocked(m, newer)
        rose, late = clocked(m, ~older[0] & newer[0]), clocked(m, older[1])

        votes = Signal(signed(_VOTES.bit_length() + 1))
        stepping = Signal(3 * _PULSE_CLOCKS)  # a one for each clock that is left of a step
        m.d.sync += [
            stepping.eq(stepping >> 1),
            self.step.eq(stepping[_PULSE_CLOCKS] & ~stepping[2 * _PULSE_CLOCKS]),
        ]
        with m.If(stepping[0]):
            m.d.sync += votes.eq(0)
        with m.Elif((votes == _VOTES) | (votes == -_VOTES)):
            m.d.sync += [stepping.eq(-1), self.earlier.eq(votes > 0)]
        with m.Elif(rose):
            m.d.sync += votes.eq(votes + Mux(late, 1, -1))
        return m
