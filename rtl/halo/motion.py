"""The RTL of halo control's motion detector, which chooses the region map."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.admit.frame_rate import SPAN_SHIFT
from ...spec.blocks import Block
from ...spec.grid import Cuts, Grid
from ...spec.halo.halo import profile_grids
from ...spec.halo.maps import Direction
from ...spec.panel import Panel
from ..admit.timekeeper import keeps_time
from ..lib.pipeline import clocked, count, delay, delay_flag
from ..lib.presence import or_zero
from ..lib.ram import READ_CLOCKS, Ram
from ..lib.raster import visible_lanes, visible_port
from ..lib.reducer import Reducer, Sum
from ..ports import flow, pixels, time_port
from .parts import HaloPart

_CHANGE = READ_CLOCKS + 3
"""Clocks from a profile's last count until the sum of its changes is complete."""

_VOTE = 4
"""Clocks from then until the direction is updated: two for the vote, and two to test the tally."""


class MotionDetector(HaloPart):
    """Finds the direction of motion from the counts of bright pixels in thin rows and columns.

    The counts of all rows, or of all columns, are a *profile*. Vertical motion changes the profile
    of the rows from one frame to the next, and horizontal motion changes that of the columns. The
    detector takes one beat per clock.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video that is being measured.
    visible : In(panel.lanes)
        Only with an outline.
    elapsed : In(elapsed(panel))
        Only with a range of rates. The time without motion is then a sum of spans.
    direction : Out(range(len(Direction)))
        The Direction. It changes at most `tail` clocks after a frame's last beat.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        rows, columns = profile_grids(panel)
        # The reducer ends one cell per beat at most, so columns that share a beat are fields of one
        # cell.
        parallelism = -(-columns.x.cells // panel.line_beats)
        self._grids = (
            rows,
            replace(columns, x=Cuts(panel.lcd.width, columns.x.cells // parallelism)),
        )
        self._profiles = [
            Reducer(grid, panel.lanes, {f"bright{n}": Sum(1) for n in range(fields)})
            for grid, fields in zip(self._grids, (1, parallelism), strict=True)
        ]
        self.tail = 2 + self._profiles[0].latency + _CHANGE + _VOTE + 1
        super().__init__(
            panel,
            block.only("motion_level", "motion_margin", "motion_frames", "still_frames"),
            {"i": In(flow(pixels(panel))), "direction": Out(range(len(Direction)))}
            | time_port(panel)
            | visible_port(panel),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = self.control
        m.submodules.rows, m.submodules.columns = self._profiles
        # Clock 1: each code against the threshold. Clock 2: whether any colour of a pixel passed.
        valid = delay_flag(m, self.i.valid, 2)
        passed = (Cat(code >= control.motion_level for code in pixel) for pixel in self.i.payload)
        bright = Cat(
            clocked(m, or_zero(seen, clocked(m, codes).any()))
            for codes, seen in zip(passed, visible_lanes(m, self, self.panel.lanes, 1), strict=True)
        )
        for profile in self._profiles:
            m.d.comb += profile.i.valid.eq(valid)
            for lane, pixel in enumerate(profile.i.payload):
                field = lane * len(pixel.as_value()) // self.panel.lanes
                m.d.comb += pixel.eq(bright[lane] << field)
        rows, measured = _change(m, self._grids[0], self._profiles[0].o)
        columns, _ = _change(m, self._grids[1], self._profiles[1].o)

        has_previous = Signal()  # the RAMs hold the previous frame's profiles
        vertical = clocked(
            m, has_previous & (rows > clocked(m, (columns << 1) + control.motion_margin))
        )
        horizontal = clocked(
            m, has_previous & (columns > clocked(m, (rows << 1) + control.motion_margin))
        )

        votes = Signal(signed(len(control.motion_frames) + 1))  # vertical less horizontal
        span, shift = (self.elapsed.span, SPAN_SHIFT) if keeps_time(self) else (1, 0)
        still_frames = Signal(len(control.still_frames) + shift)
        enough = control.motion_frames
        decided = clocked(m, clocked(m, Mux(vertical, votes + 1, 1 - votes)) >= enough)
        timed_out = clocked(m, clocked(m, still_frames + span)[shift:] >= control.still_frames)
        with m.If(delay_flag(m, measured, _VOTE)):
            m.d.sync += has_previous.eq(1)
            with m.If(vertical | horizontal):
                m.d.sync += [still_frames.eq(0), votes.eq(votes + Mux(vertical, 1, -1))]
                with m.If(decided):
                    m.d.sync += [
                        votes.eq(Mux(vertical, enough, -enough)),
                        self.direction.eq(Mux(vertical, Direction.VERTICAL, Direction.HORIZONTAL)),
                    ]
            with m.Elif(timed_out):
                m.d.sync += [votes.eq(0), self.direction.eq(Direction.STILL)]
            with m.Else():
                m.d.sync += still_frames.eq(still_frames + span)
        return m


def _change(m: Module, grid: Grid, profile: Any) -> tuple[Value, Value]:
    """The sum of absolute differences between a profile and the previous frame's.

    The second result is a pulse when the sum is complete.
    """
    cell, last = count(m, profile.valid, grid.cells, "cell")
    now = delay(m, profile.payload, READ_CLOCKS)
    before = Ram(now.shape(), grid.cells)
    m.submodules += before
    valid = delay_flag(m, profile.valid, READ_CLOCKS)
    m.d.comb += [before.read_addr.eq(cell), *before.write(delay(m, cell, READ_CLOCKS), now, valid)]
    changes = [
        clocked(m, abs(clocked(m, now[name] - before.read_data[name]))) for name, _ in now.shape()
    ]
    total = Signal(range(int(grid.areas.sum()) + 1), reset_less=True)
    first = delay(m, cell == 0, _CHANGE - 1)
    with m.If(delay_flag(m, valid, 2)):
        m.d.sync += total.eq(sum(changes, Mux(first, 0, total)))
    return total, delay_flag(m, profile.valid & last, _CHANGE)
