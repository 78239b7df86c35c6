"""Follows the raster from the system clock, whatever its pixel clock and line time are."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ..ports import lcd_beat


class RasterFollower(wiring.Component):
    """Counts the lines that have left the core, and carries the count across in Gray code.

    Members
    -------
    beat : In(lcd_beat(panel))
        In domain `video`: the video that leaves the core.
    lines : Out(range(height + 1))
        In domain `system`: the finished lines of the latest frame. The return to 0 changes several
        bits at once, so the value may be wrong for the one clock in which it arrives.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__({"beat": In(lcd_beat(panel)), "lines": Out(range(panel.lcd.height + 1))})

    def elaborate(self, platform: Any) -> Module:
        m, beat = Module(), self.beat
        begins, ends, ended = Signal(), Signal(), Signal()
        lines, sent, received = (Signal(len(self.lines), name=n) for n in ("lines", "sent", "gray"))
        m.d.video += [
            begins.eq(beat.valid & beat.first),
            ends.eq(beat.valid & beat.last),
            ended.eq(ends),  # a line of one beat ends as it begins
            lines.eq(Mux(begins, 0, lines + ended)),
            sent.eq(lines ^ lines >> 1),
        ]
        m.submodules.lines = FFSynchronizer(sent, received, o_domain="system")
        m.d.system += self.lines.eq(Cat(received[bit:].xor() for bit in range(len(received))))
        return m
