"""Polyphase convolution kernels: which LEDs light which points of the panel, and how strongly.

The light field, the solver and the lighting patterns each tie a grid of *points* to a *window* of
LEDs around every point. Each LED of a window is a *tap*. Points that have the same position within
their zones share one set of weights, a *phase*, and so do mirror pairs. The part of a window that
lies beyond a side wall is folded back, as the wall reflects the light.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..formats import FACTOR, Floats, Ints
from ..grid import Cuts, Grid
from ..panel import Panel
from ..psf import spread_of, wall_gain

MAX_ENTRIES = 1 << 16
MIN_PERIOD = 4
"""The fewest clocks that the hardware spends on one point."""

LIGHT_KEPT = 0.995
"""By default, a window is just wide enough to hold this share of a point's light."""


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a kernel. The hardware computes its points in groups of `parallelism`."""

    leds: int
    window: Ints
    """(groups, taps): the LED under each tap, before folding."""
    phase: Ints
    """(groups,): which of the stored windows a group uses."""
    parallelism: int = 1

    @property
    def groups(self) -> int:
        return len(self.window)

    @property
    def taps(self) -> int:
        return self.window.shape[1]

    def fold(self, led: Ints) -> Ints:
        """The real LED whose mirror image stands at `led`."""
        led = led % (2 * self.leds)
        return np.minimum(led, 2 * self.leds - 1 - led)

    @cached_property
    def walls(self) -> Ints:
        """(groups, taps): the side walls between each tap and the panel, negative before it."""
        return self.window // self.leds

    @cached_property
    def backwards(self) -> Ints:
        """(groups, taps): 1 where the walk through the window goes towards the first real LED."""
        return (self.window[:, :1] > self.window[:, -1:]) ^ self.walls % 2

    def allows(self, parallelism: int, spanning: bool = False) -> bool:
        """Whether the points make whole groups that, unless `spanning`, see the same LEDs."""
        return self.groups % parallelism == 0 and (spanning or not self._shifts(parallelism).any())

    def _shifts(self, parallelism: int) -> Ints:
        """(groups, parallelism): the LEDs by which each window lies beyond its group's first."""
        first = self.window.min(axis=1).reshape(-1, parallelism)
        return first - first[:, :1]

    def grouped(self, parallelism: int, weights: Ints, turned: Ints) -> tuple["Axis", Ints]:
        """This axis in groups, and (phase, tap, ...) weights as (phase, tap, point, ...).

        A group's window holds those of all its points. Outside its own, a point's weights are 0.
        `turned` holds the weights for a window that is to be walked the other way round.
        """
        if parallelism == 1:
            return self, weights[:, :, None]
        # Points that are worked on together must walk their window in the same direction.
        mirrored = self.window[:, 0] > self.window[:, -1]
        shifts = self._shifts(parallelism)
        places = int(shifts.max()) + 1
        kinds = (2 * self.phase + mirrored).reshape(-1, parallelism) * places + shifts
        distinct, phase = np.unique(kinds, axis=0, return_inverse=True)
        both_ways = np.stack([weights, turned[:, ::-1]], axis=1).reshape(-1, *weights.shape[1:])
        taps = self.taps + places - 1
        placed = np.zeros((len(both_ways), places, taps, *weights.shape[2:]), weights.dtype)
        for shift in range(places):
            placed[:, shift, shift : shift + self.taps] = both_ways
        window = self.window[::parallelism].min(axis=1, keepdims=True) + np.arange(taps)
        axis = replace(self, window=window, phase=phase.ravel(), parallelism=parallelism)
        return axis, np.concatenate(placed)[distinct].swapaxes(1, 2)


@dataclass(frozen=True)
class Variants:
    """The copies of an irregular backlight's weights. Each tap chooses its own copy."""

    sides: int
    """2 with staggered rows, in which an LED lies before or after its regular place, else 1."""
    walls: int
    """The copies for light that has met 0, 1 or more lossy side walls. Otherwise 1."""
    black: bool
    """Whether the side walls return no light, so that a tap beyond one is skipped."""

    @property
    def count(self) -> int:
        return self.sides * self.walls

    def index(self, side: Ints, walls: Ints) -> Ints:
        return np.minimum(walls, self.walls - 1) * self.sides + side % self.sides


@dataclass(frozen=True, eq=False)
class Kernel:
    """Two axes and the weights of every phase."""

    y: Axis
    x: Axis
    weights: Ints
    """(y phase, x phase, y tap, x tap, y point, x point). Each variant repeats the y phases."""
    variants: Variants | None = None
    """None on a regular grid of LEDs. See `irregular.py`."""

    @property
    def parallelism(self) -> int:
        return self.y.parallelism * self.x.parallelism

    @property
    def taps(self) -> int:
        return self.y.taps * self.x.taps

    @property
    def groups(self) -> int:
        return self.y.groups * self.x.groups

    @property
    def period(self) -> int:
        """Clocks that the hardware spends on one group."""
        # On an irregular backlight, each point's full light may follow its sum.
        return max(self.taps, self.parallelism * (2 if self.variants else 1), MIN_PERIOD)

    def row_kind(self, group: int) -> bytes:
        """A value that is equal for rows of groups that have the same `row_weights`."""
        y, kind = self.y, [self.y.phase[group]]
        if self.variants:
            kind += list(y.fold(y.window[group]) % self.variants.sides)
            kind += list(y.walls[group] * (self.variants.black or self.variants.walls > 1))
        return np.array(kind).tobytes()

    def row_weights(self, table: np.ndarray, group: int) -> np.ndarray:
        """The weights of one row of groups, as (x group, y tap, x tap, ...).

        The first four axes of `table` are those of `weights`.
        """
        y, x, variants = self.y, self.x, self.variants
        if not variants:
            return table[y.phase[group], x.phase]
        # In a mirror, a row that is shifted to the right appears shifted to the left.
        side = y.fold(y.window[group])[:, None] + x.backwards[:, None, :]
        walls = np.abs(y.walls[group])[:, None] + np.abs(x.walls)[:, None, :]
        phase = variants.index(side, walls) * (len(table) // variants.count) + y.phase[group]
        weights = table[phase, x.phase[:, None, None], *np.indices((y.taps, x.taps), sparse=True)]
        if variants.black:
            weights[walls > 0] = 0
        return weights

    def rows(self, table: np.ndarray) -> list[tuple[list[int], Floats]]:
        """Each set of rows of groups that are of one kind, with their `row_weights`."""
        kinds: dict[bytes, list[int]] = {}
        for group in range(self.y.groups):
            kinds.setdefault(self.row_kind(group), []).append(group)
        weights = table.reshape(self.weights.shape).astype(float)
        return [(groups, self.row_weights(weights, groups[0])) for groups in kinds.values()]

    def sums(self, table: np.ndarray, leds: np.ndarray) -> Floats:
        """For each point, the weighted sum of the LEDs in its window."""
        return self.sums_by_rows(self.rows(table), leds)

    def sums_by_rows(self, rows: list[tuple[list[int], Floats]], leds: np.ndarray) -> Floats:
        """`sums`, from the result of `rows`."""
        y, x = self.y, self.x
        by_column = leds.astype(float)[:, x.fold(x.window)].swapaxes(0, 1)
        points = np.empty((x.groups, y.groups, self.parallelism))
        for groups, weights in rows:
            windows = by_column[:, y.fold(y.window[groups])].reshape(x.groups, len(groups), -1)
            points[:, groups] = windows @ weights.reshape(x.groups, self.taps, -1)
        raster = points.reshape(x.groups, y.groups, y.parallelism, -1).transpose(1, 2, 0, 3)
        return raster.reshape(y.groups * y.parallelism, -1)

    def widened(self, *choices: tuple[int, int], spanning: bool = False) -> Iterator["Kernel"]:
        """This kernel with each choice of (y, x) points in parallel that its geometry allows.

        With `spanning`, a group may reach across several zones of a row. The sums stay the same.
        """
        copies = np.split(self.weights[..., 0, 0], self.variants.count if self.variants else 1)
        other_side = self.variants.sides - 1 if self.variants else 0
        for y_parallelism, x_parallelism in choices:
            if self.y.allows(y_parallelism) and self.x.allows(x_parallelism, spanning):
                tall, wide = [], []
                for copy in copies:
                    y, weights = self.y.grouped(y_parallelism, *[copy.transpose(0, 2, 1, 3)] * 2)
                    tall.append(weights.transpose(3, 4, 0, 1, 2))
                for n, copy in enumerate(tall):
                    x, weights = self.x.grouped(x_parallelism, copy, tall[n ^ other_side])
                    wide.append(weights.transpose(3, 0, 4, 1, 5, 2))
                yield Kernel(y, x, np.concatenate(wide), self.variants)


@dataclass(frozen=True, eq=False)
class Placement:
    """The centres of an axis's cells among its LEDs, in LED pitches."""

    axis: Axis
    offsets: Floats
    """(phases, taps): from the centre to each LED. Across an edge-lit panel: the depth, 0 to 1."""
    gains: Floats
    """(phases, taps): the share of each LED's light that is left after the side walls."""
    half: float
    """Half a cell, in the unit of `offsets`."""
    across: bool

    def moved(self, share: float) -> Floats:
        """`offsets` for the point that lies `share` of a half cell from the centre."""
        direction = np.array([1, -1])[: self.axis.leds] if self.across else -1
        return self.offsets + direction * share * self.half

    @property
    def overlaps(self) -> np.ndarray:
        """(phases, taps): whether the cell overlaps that LED's zone."""
        extent = 1 / self.axis.leds if self.across else 0.5
        return np.abs(self.offsets) < extent + self.half - 1e-9


def _place_across(cuts: Cuts, edges: tuple[int, ...]) -> Placement:
    """Place cells along the light's way through an edge-lit panel, from the lit edge on.

    Between two lit edges, the two halves of the panel share their phases.
    """
    unit = 2 * cuts.parts
    depths = np.abs(_centres(cuts)[:, None] - unit * np.array(edges))
    _, first, phase = np.unique(depths.min(axis=1), return_index=True, return_inverse=True)
    axis = Axis(len(edges), depths.argsort(axis=1, kind="stable"), phase)
    offsets = np.sort(depths[first]) / unit
    return Placement(axis, offsets, np.ones_like(offsets), 1 / unit, across=True)


def _place_along(panel: Panel, cuts: Cuts, leds: int, reach: int, walls: int) -> Placement:
    """Place cells along a row or a column of LEDs. See `Layout` for `reach` and `walls`."""
    unit, taps = 2 * cuts.parts, np.arange(-reach, reach + 1)
    places = _centres(cuts) * leds
    zone, within = np.divmod(places, unit)
    by_wall = np.minimum(places, leds * unit - places) < walls * unit
    mirrored = np.where(by_wall, 2 * places > leds * unit, 2 * within > unit)
    kinds = np.where(mirrored, [leds - 1 - zone, unit - within], [zone, within])
    kinds = np.stack([by_wall, kinds[0] * by_wall, kinds[1]], axis=1)
    distinct, phase = np.unique(kinds, axis=0, return_inverse=True)
    lossy, from_wall, position = distinct.T[..., None]
    window = zone[:, None] + np.where(mirrored[:, None], -taps, taps)
    gains = np.where(lossy, wall_gain(panel, from_wall + taps, leds), 1)
    axis = Axis(leds, window, phase.ravel())
    return Placement(axis, taps + 0.5 - position / unit, gains, leds / unit, across=False)


def _centres(cuts: Cuts) -> Ints:
    """The centres of the cells, in units of half a cell."""
    return 2 * np.arange(cuts.cells) + (not cuts.offset)


class Layout:
    """The cells of a grid among the panel's LEDs, each with the LEDs within `reach` zones.

    Cells within `walls` zones of a side wall have phases of their own, in which the wall's losses
    count. For all other cells the wall is an ideal mirror.
    """

    def __init__(self, panel: Panel, grid: Grid, reach: int, walls: int = 0) -> None:
        backlight = panel.backlight
        self._panel, self._grid, self.reach = panel, grid, reach
        self.y, self.x = (
            _place_across(cuts, backlight.edges)
            if across
            else _place_along(panel, cuts, leds, reach, walls)
            for cuts, leds, across in (
                (grid.y, backlight.rows, backlight.lit_from_end),
                (grid.x, backlight.columns, backlight.lit_from_side),
            )
        )

    @classmethod
    def widest(cls, panel: Panel, grid: Grid) -> "Layout":
        """The layout whose windows hold every LED that reaches any part of a cell."""
        near = cls(panel, grid, 0)
        half = max(place.half for place in (near.y, near.x) if not place.across)
        half += abs(panel.backlight.stagger) / 2
        return cls(panel, grid, int(np.ceil(spread_of(panel).reach + half)))

    def light(self, dy: float = 0, dx: float = 0) -> Floats:
        """(y phase, x phase, y tap, x tap): each LED's share of the light at a point of the cell.

        The point lies `dy` and `dx` half cells from the centre.
        """
        y, x = self.y.moved(dy)[:, None, :, None], self.x.moved(dx)[None, :, None, :]
        light = spread_of(self._panel)(*((x, y) if self.x.across else (y, x)))
        light = light * self.y.gains[:, None, :, None] * self.x.gains[None, :, None, :]
        return light / np.maximum(light.sum(axis=(2, 3), keepdims=True), 1e-30)

    def for_lines(self, light: Callable[[float, float], Floats]) -> Floats:
        """`light`, corrected so that linear interpolation between the centres follows it best.

        A chord between two points of a curve misses the curve by a twelfth of its second
        difference, on average. This takes off 3/4 of that error, since interpolation in stops
        already follows a part of the curvature. Along an axis with fewer than four centres per
        zone, the curvature is too uneven for the correction.
        """
        dy, dx = (not place.across and place.half <= 1 / 8 for place in (self.y, self.x))
        centre, around = light(0, 0), light(dy, 0) + light(-dy, 0) + light(0, dx) + light(0, -dx)
        return np.maximum(centre - (around - 4 * centre) / 4, 0)

    def light_for_lines(self) -> Floats:
        """`for_lines` of this layout's own light, with a sum of 1 at each point."""
        light = self.for_lines(self.light)
        return light / np.maximum(light.sum(axis=(2, 3), keepdims=True), 1e-30)

    def narrowed(self, reach: int, weights: np.ndarray) -> tuple["Layout", np.ndarray]:
        """The layout of a shorter reach, with no lossy walls, and its part of `weights`."""
        trim = slice(self.reach - reach, self.reach + reach + 1)
        y, x = (slice(None) if place.across else trim for place in (self.y, self.x))
        return Layout(self._panel, self._grid, reach), weights[:, :, y, x]

    def kernel(self, weights: np.ndarray, variants: Variants | None = None) -> Kernel:
        return Kernel(self.y.axis, self.x.axis, weights[..., None, None], variants)

    def share_kernel(self, shares: Floats) -> Kernel:
        """Each point's shares as FACTORs. An exact sum makes equal duties give a flat field."""
        weights = FACTOR.encode(shares)
        rows = weights.reshape(-1, weights[0, 0].size)
        rows[np.arange(len(rows)), rows.argmax(axis=1)] += FACTOR.one - rows.sum(axis=1)
        return self.kernel(rows.reshape(weights.shape))

    @property
    def entries(self) -> int:
        return self.y.offsets.size * self.x.offsets.size

    def require_small(self, key: str, room: float = 4) -> None:
        """Refuse `key` if the weights exceed `room` tables. A layout yet to be narrowed gets 4."""
        if self.entries > room * MAX_ENTRIES:
            self._panel.refuse(
                key,
                f"this grid and spread need a table of {self.entries} weights; make the grid a "
                "simpler ratio of the zones or coarser, or the spread narrower",
            )


def light_reach(panel: Panel, grid: Grid, share: float = LIGHT_KEPT) -> int:
    """The least reach that holds that share of the light at the centre of every cell."""
    widest = Layout.widest(panel, grid)
    full = widest.light()
    if full.sum(axis=(2, 3)).min() == 0:
        panel.refuse("backlight.spread_width", "leaves places between the LEDs without light")
    kept = (widest.narrowed(reach, full)[1].sum(axis=(2, 3)) for reach in range(widest.reach + 1))
    return next(reach for reach, light in enumerate(kept) if light.min() >= share)


def light_kernel(
    panel: Panel, grid: Grid, key: str, share: float = LIGHT_KEPT, *, interpolated: bool = False
) -> Kernel:
    """The PSF as a kernel from the LEDs to a grid's centres, in FACTORs that sum to one.

    `key` is the key that an error blames if the table is too large.
    """
    widest = Layout.widest(panel, grid)
    widest.require_small(key)
    reach = light_reach(panel, grid, share)
    if panel.field.reach is not None:
        reach = min(panel.field.reach, widest.reach)
    layout = Layout(panel, grid, reach, walls=reach * (panel.backlight.wall_reflectance < 1))
    if panel.backlight.wall_reflectance < 1:
        layout.require_small(key, room=1)
    return layout.share_kernel(layout.light_for_lines() if interpolated else layout.light())
