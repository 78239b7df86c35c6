"""Letting the solver rest while its problem stays the same."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.solver.solver import REST_BITS


class Rest(wiring.Component):
    """Counts the frames in which nothing has changed, and says which visits to leave out.

    Members
    -------
    restart : a frame is about to begin.
    news : a sub-area's problem changes, while `measured` bands are in.
    written : a table is being written.
    settings : all of the solver's. They count as they are at `restart`.
    asleep : a visit that waits for this many bands, or fewer, is left out. -1 leaves out none.
    """

    def __init__(self, bands: int, settings_bits: int) -> None:
        self._bands = bands
        super().__init__(
            {
                **dict.fromkeys(("restart", "news", "written"), In(1)),
                "measured": In(range(bands + 1)),
                "settings": In(settings_bits),
                "asleep": Out(range(-1, bands + 1), init=-1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        still, changed, retuned = Signal(REST_BITS), Signal(), Signal()
        settings = Signal.like(self.settings, reset_less=True)
        m.d.sync += [
            changed.eq(changed & ~self.restart | self.news | self.written),
            retuned.eq(settings != self.settings),
        ]
        with m.If(self.restart):
            quiet = ~changed & ~retuned
            m.d.sync += [
                settings.eq(self.settings),
                still.eq(Mux(quiet, still + ~still.all(), 0)),
                self.asleep.eq(Mux(quiet & still[1:].all(), self._bands, -1)),
            ]
        with m.Elif(self.news & (self.asleep == self._bands)):
            m.d.sync += self.asleep.eq(self.measured)
        return m
