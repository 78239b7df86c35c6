"""Kernels for a backlight whose rows are staggered, or that lacks some of its LEDs.

On a regular grid, each point's weights are scaled to sum to 1. Here that sum differs from point to
point, and a phase for each would not fit an FPGA. The weights are therefore the plain point-spread
function (PSF), stored in a few `Variants`, and whoever sums them divides by the point's *full
light*: its sum with every LED at full duty. docs/theory/shapes.md explains the method.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..field.nodes import node_grid
from ..formats import FACTOR, Flags, Floats
from ..grid import Grid
from ..panel import Panel
from ..places import led_places, row_shifts, visible, visible_cells
from ..psf import spread_of
from .kernel import Kernel, Layout, Variants, light_reach

LEAST_FULL_LIGHT = 1 / 256
"""A point counts as unlit with less than this share of the light of a whole grid of LEDs."""

_RIM_LOSS = 10
"""Beside absent LEDs, a window may miss this many times as much of the light as elsewhere."""

_SURVEY_POINTS = 4
"""The points along a zone's side at which the full light is checked."""


def lattices(panel: Panel, layout: Layout, dy: float = 0, dx: float = 0) -> Floats:
    """`Layout.light` far from any wall, with a first axis for the parity of the middle row.

    That axis has one entry if the rows are not staggered. Both entries are on one scale.
    """
    rows = np.arange(layout.y.axis.taps) - layout.y.axis.taps // 2
    parities = np.arange(2 if panel.backlight.stagger else 1)[:, None]
    shifts = np.array(row_shifts(panel))[(parities + rows) % 2]
    y = layout.y.moved(dy)[:, None, :, None]
    x = layout.x.moved(dx)[None, :, None, :] + shifts[:, None, None, :, None]
    light = spread_of(panel)(*((x, y) if layout.x.across else (y, x)))
    return light / np.maximum(light.sum(axis=(3, 4), keepdims=True).mean(axis=0), 1e-30)


def by_side(values: np.ndarray) -> np.ndarray:
    """Regroup what is indexed as `lattices` is, so that the first axis is each tap's own side."""
    taps = values.shape[3]
    odd_rows = np.flatnonzero((np.arange(taps) - taps // 2) % 2)
    regrouped = values.copy()
    regrouped[:, :, :, odd_rows] = values[::-1, :, :, odd_rows]
    return regrouped


def _plain_kernel(panel: Panel, layout: Layout, shares: Floats) -> Kernel:
    """A kernel in floating point, from weights that are indexed as `lattices` is."""
    reflectance, y, x = panel.backlight.wall_reflectance, layout.y.axis, layout.x.axis
    most_walls = int(np.abs(y.walls).max() + np.abs(x.walls).max())
    variants = Variants(len(shares), most_walls + 1 if 0 < reflectance < 1 else 1, not reflectance)
    weights = [by_side(shares) * reflectance**walls for walls in range(variants.walls)]
    return layout.kernel(np.reshape(weights, (-1, *shares.shape[2:])), variants)


def _full_light(panel: Panel, layout: Layout, shares: Floats) -> Floats:
    kernel = _plain_kernel(panel, layout, shares)
    return kernel.sums(kernel.weights, led_places(panel).present)


def irregular_kernel(panel: Panel, layout: Layout, shares: Floats, key: str) -> Kernel:
    """The kernel in FACTORs. No point's weights sum to over 1, so no sum of duties overflows."""
    kernel = _plain_kernel(panel, layout, shares)
    layout.require_small(key, room=layout.entries / kernel.weights.size)
    # Beside a wall, a staggered LED and its mirror image may be closer than a pitch. The margin is
    # for the rounding of each weight.
    largest = kernel.sums(kernel.weights, np.ones_like(led_places(panel).present)).max()
    scale = (1 - kernel.taps / 2 / FACTOR.one) / max(largest, 1)
    return replace(kernel, weights=FACTOR.encode(kernel.weights * scale))


def irregular_light_kernel(
    panel: Panel, grid: Grid, key: str, share: float, *, interpolated: bool
) -> Kernel:
    """The counterpart of `light_kernel`."""
    widest = Layout.widest(panel, grid)
    widest.require_small(key)
    reach = light_reach(panel, grid, share)
    if panel.field.reach is not None:
        reach = min(panel.field.reach, widest.reach)
    else:
        # Where the nearest LEDs are absent, more of the light comes from far away.
        shares, seen = lattices(panel, widest), visible_cells(panel, grid)
        enough = _full_light(panel, widest, shares)[seen] * (1 - _RIM_LOSS * (1 - share))
        while reach < widest.reach:
            layout, kept = narrowed(widest, reach, shares)
            if (_full_light(panel, layout, kept)[seen] >= enough).all():
                break
            reach += 1
    layout = Layout(panel, grid, max(reach, least_reach(panel)))

    def light(dy: float, dx: float) -> Floats:
        return lattices(panel, layout, dy, dx)

    shares = layout.for_lines(light) if interpolated else light(0, 0)
    return irregular_kernel(panel, layout, shares, key)


def narrowed(layout: Layout, reach: int, values: np.ndarray) -> tuple[Layout, np.ndarray]:
    """`Layout.narrowed`, for values that are indexed as `lattices` is."""
    narrow, moved = layout.narrowed(reach, np.moveaxis(values, 0, -1))
    return narrow, np.moveaxis(moved, -1, 0)


def least_reach(panel: Panel) -> int:
    """A tap's side follows from the direction of its window, which a single tap would not have."""
    return int(panel.backlight.stagger != 0)


@lru_cache(maxsize=8)
def dimmest_point(panel: Panel) -> tuple[float, int, int]:
    """The least full light of the visible area, over that of a whole grid, and its x and y.

    Refuses a panel of which a visible part is unlit.
    """
    grid = node_grid(panel, _SURVEY_POINTS, apart=2)
    layout = Layout.widest(panel, grid)
    full = _full_light(panel, layout, lattices(panel, layout))
    full[~visible_cells(panel, grid)] = np.inf
    if (unlit := full < LEAST_FULL_LIGHT).any():
        y, x = np.nonzero(_pixels_of(grid, unlit) & visible(panel))
        panel.refuse(
            "backlight.absent" if panel.backlight.absent else "backlight.stagger",
            f"no LED reaches {len(x):,} visible pixels, from x = {x[0]}, y = {y[0]} on, which lie "
            f"within x = {x.min()} to {x.max()} and y = {y.min()} to {y.max()}; add LEDs there, "
            "or hide the area with panel.outline",
        )
    y, x = np.nonzero(_pixels_of(grid, full == full.min()) & visible(panel))
    return float(full.min()), int(x[0]), int(y[0])


def _pixels_of(grid: Grid, cells: Flags) -> Flags:
    return cells[grid.y.index][:, grid.x.index]
