"""Pauses the solver on a still picture, where its rounding would keep the duties moving."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.solver.solver import PAUSE_BITS


class Pause(wiring.Component):
    """Counts the frames in which nothing has changed, and tells the sequencer what to skip.

    After 63 such frames every iteration is skipped. When a target changes, the iterations resume
    from the band that contains it.

    Members
    -------
    restart : In(1)
        A pulse before each frame.
    changed : In(1)
        High when a sub-area arrives whose target differs from the last frame's.
    table_written : In(1)
        High while the host writes one of the solver's tables.
    measured : In(range(bands + 1))
        The number of bands of this frame that have arrived.
    settings : In(settings_bits)
        All the solver's settings, concatenated. They are compared from one `restart` to the next.
    skip_through : Out(range(-1, bands + 1))
        An iteration that waits for this many bands, or fewer, is skipped. -1 skips none.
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
                # Testing all but the lowest bit finds the count that is about to reach 63, too.
                self.skip_through.eq(Mux(quiet & unchanged_frames[1:].all(), self._bands, -1)),
            ]
        with m.Elif(self.changed & (self.skip_through == self._bands)):
            m.d.sync += self.skip_through.eq(self.measured)
        return m
