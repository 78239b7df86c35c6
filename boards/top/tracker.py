"""Centres the sampling clock in the video input's data eye, whatever the clock's delay."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...rtl.lib.pipeline import clocked

_VOTES = 4
"""The net number of lines that must vote for one direction before the phase takes a step."""

_PULSE_CLOCKS = 4


class PhaseTracker(wiring.Component):
    """Steps the phase of its own clock until DE rises at the clock's falling edge.

    The rising edge, which samples the video, is then half a period away from the data transitions.
    Each line casts one vote. Only rising edges of DE vote: its falling edges may be slower, and the
    two kinds of vote could cancel at the worst phase.

    Members
    -------
    de : In(2)
        DE as sampled at a rising clock edge (bit 0) and at the following falling edge (bit 1).
    step : Out(1)
        High for _PULSE_CLOCKS clocks for each phase step of the PLL.
    earlier : Out(1)
        The direction of the step. It is stable from well before the pulse until well after it.
    """

    def __init__(self) -> None:
        super().__init__({"de": In(2), "step": Out(1), "earlier": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # `older` and `newer` hold the samples of two successive clocks. If DE rose between their
        # rising edges, and was already high at the falling edge in between, the clock is late.
        newer = clocked(m, self.de)
        older = clocked(m, newer)
        rose, clock_is_late = clocked(m, ~older[0] & newer[0]), clocked(m, older[1])

        votes = Signal(signed(_VOTES.bit_length() + 1))
        # A step shifts ones out of this register for three pulse lengths: the direction's setup
        # time, the pulse, and the direction's hold time. No votes are counted meanwhile.
        stepping = Signal(3 * _PULSE_CLOCKS)
        m.d.sync += [
            stepping.eq(stepping >> 1),
            self.step.eq(stepping[_PULSE_CLOCKS] & ~stepping[2 * _PULSE_CLOCKS]),
        ]
        with m.If(stepping[0]):
            m.d.sync += votes.eq(0)
        with m.Elif((votes == _VOTES) | (votes == -_VOTES)):
            m.d.sync += [stepping.eq(-1), self.earlier.eq(votes > 0)]
        with m.Elif(rose):
            m.d.sync += votes.eq(votes + Mux(clock_is_late, 1, -1))
        return m
