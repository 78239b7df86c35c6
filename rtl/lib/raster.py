"""Tracking which cell of a grid the raster is in."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import Flags
from ...spec.grid import Cuts
from ...spec.panel import Panel
from .pipeline import count, delay, step_or_restart
from .ram import rom


def present_lanes(panel: Panel, valid: Value, last: Value) -> Value:
    """One bit per lane, set if the lane holds a pixel. `last` marks a line's last beat."""
    used = panel.lanes - panel.spare_lanes
    return Cat(valid if lane < used else valid & ~last for lane in range(panel.lanes))


def visible_port(panel: Panel) -> dict[str, wiring.Member]:
    """The member `visible`, if the panel has an outline: a flag for each pixel of a beat.

    It comes one clock after the beat on the component's video input.
    """
    return {"visible": In(panel.lanes, init=(1 << panel.lanes) - 1)} if panel.lcd.outline else {}


def visible_lanes(m: Module, component: Any, lanes: int, clocks: int) -> list[Value]:
    """Each lane's flag of a `visible_port`, `clocks` after its beat. Without one, constants."""
    if "visible" not in component.signature.members:
        return [Const(1)] * lanes
    return list(delay(m, component.visible, clocks - 1))


def pass_visible(m: Module, parent: Any, part: Any) -> None:
    """Give a stage's `visible_port`, if it has one, to a part that gets the same video."""
    if "visible" in parent.signature.members:
        m.d.comb += part.visible.eq(parent.visible)


def next_flag(m: Module, flags: Flags, valid: Value) -> Value:
    """The entry of `flags` for each cell that `valid` marks, with no latency.

    The cells come in raster order, and more than READ_CLOCKS apart.
    """
    if flags.all() or not flags.any():
        return Const(int(flags.any()), 1)
    return rom(m, flags.astype(int), count(m, valid, flags.size, "flag")[0])


class Locator(wiring.Component):
    """Tracks the present beat's cell along one axis, horizontal or vertical.

    Cells must be at least `lanes` pixels wide, so that a beat holds the end of at most one cell.
    The outputs describe the present beat, with no latency.

    Members
    -------
    advance : In(1)
        Moves on to the next beat, and wraps at the end of the axis.
    cell : Out(range(cuts.cells))
        The cell of the beat's first pixel.
    starts : Out(1)
        The previous beat closed a cell.
    closes : Out(1)
        The last pixel of `cell` is in this beat.
    beyond : Out(lanes)
        One bit per lane, set if that pixel is already in the next cell.
    within : Out(lanes)
        One bit per lane, set if that pixel is in `cell`. A lane past the end of the axis is neither
        within nor beyond.
    ends : Out(1)
        This is the last beat of the axis.
    """

    def __init__(self, cuts: Cuts, lanes: int = 1) -> None:
        assert cuts.sizes.min() >= lanes
        self._cuts, self._lanes, self.widest = cuts, lanes, int(cuts.sizes.max())
        # Pixel p is past the first cut when (2p + 1) * parts + offset * pixels >= 2 * pixels.
        # The same line, with every common factor taken out, is drawn by Bresenham's method.
        unit = int(np.gcd(2 * cuts.parts, cuts.pixels))
        self._step, self._period = 2 * cuts.parts // unit, 2 * cuts.pixels // unit
        self._start = (cuts.parts + cuts.offset * cuts.pixels) // unit
        super().__init__(
            {
                "advance": In(1),
                "cell": Out(range(cuts.cells)),
                "starts": Out(1, init=1),
                "closes": Out(1),
                "beyond": Out(lanes),
                "within": Out(lanes),
                "ends": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes, step, period = self._lanes, self._step, self._period
        _, ends = count(m, self.advance, -(-self._cuts.pixels // lanes), "beat")

        def crossings(phase: Value) -> Value:
            """Bit n: the pixel n + 1 places after the one at `phase` is in the next cell."""
            return Cat(phase >= period - step * (n + 1) for n in range(lanes))

        def following(phase: Any) -> Any:
            return phase + lanes * step - Mux(crossings(phase)[-1], period, 0)

        # The phase runs one beat ahead, so that the outputs come straight from registers.
        first = sum((self._start + step * (n + 1) >= period) << n for n in range(lanes))
        second = (self._start + lanes * step) % period
        phase, crossed = Signal(range(period), init=second), Signal(lanes, init=first)
        step_or_restart(m, phase, following(phase), self.advance, ends)
        step_or_restart(m, crossed, crossings(phase), self.advance, ends)
        if self._cuts.cells > 1:
            step_or_restart(m, self.cell, self.cell + crossed[-1], self.advance, ends)
        with m.If(self.advance):
            m.d.sync += self.starts.eq(self.closes)
        # Cell borders often fall on only a few lanes. Masking the others lets synthesis drop all
        # the logic behind them.
        index = self._cuts.index
        past = np.flatnonzero(index != index[::lanes].repeat(lanes)[: len(index)])
        possible = sum({1 << int(pixel) % lanes for pixel in past})
        m.d.comb += [
            self.ends.eq(ends),
            self.closes.eq(crossed[-1] | ends),
            self.beyond.eq(crossed << 1 & possible),
            self.within.eq(~self.beyond),
        ]
        if used := self._cuts.pixels % lanes:
            with m.If(ends):
                m.d.comb += [self.beyond.eq(0), self.within.eq((1 << used) - 1)]
        return m
