"""Letting the solver rest while its problem stays the same."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.solver.solver import PAUSE_BITS


class Pause(wiring.Component):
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
                **dict.fromkeys(("restart", "changed", "table_written"), In(1)),
                "measured": In(range(bands + 1)),
                "settings": In(settings_bits),
                "skip_through": Out(range(-1, bands + 1), init=-1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unchanged_frames, any_change, settings_differ = Signal(PAUSE_BITS), Signal(), Signal()
        settings = Signal.like(self.settings, reset_less=True)
        m.d.sync += [
            any_change.eq(any_change & ~self.restart | self.changed | self.table_written),
            settings_differ.eq(settings != self.settings),
        ]
        with m.If(self.restart):
            quiet = ~any_change & ~settings_differ
            m.d.sync += [
                settings.eq(self.settings),
                unchanged_frames.eq(Mux(quiet, unchanged_frames + ~unchanged_frames.all(), 0)),
                self.skip_through.eq(Mux(quiet & unchanged_frames[1:].all(), self._bands, -1)),
            ]
        with m.Elif(self.changed & (self.skip_through == self._bands)):
            m.d.sync += self.skip_through.eq(self.measured)
        return m
