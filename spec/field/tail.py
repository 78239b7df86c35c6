"""Splits a point-spread function (PSF) with a long tail into a blur and a narrow core.

One kernel that covered the whole tail would need too many taps. Instead, the LEDs' values are
blurred first, and a small kernel, the *core*, is applied to the result. docs/theory/psf.md explains
the method.
"""

from functools import lru_cache

import numpy as np

from ..compatibility import keeps_short_field_reach, prefers_single_kernel
from ..formats import Floats
from ..grid import Grid
from ..lib.blur import BlurPlan
from ..lib.irregular import dimmest_point, irregular_kernel, irregular_light_kernel, lattices
from ..lib.kernel import LIGHT_KEPT, Kernel, Layout, Placement, light_kernel, light_reach
from ..panel import Panel
from ..places import is_irregular, led_places
from ..psf import spread_of
from ..psf.split import MAX_GAUSSIANS, fit_blur, fit_core, shifted
from ..timing import nominal_timing
from .nodes import node_grid

CORE_REACH = 3
"""The default reach of the core, in LEDs to each side."""

WINDOW_REACH, _WINDOW_LIGHT = 4, 0.999
"""A PSF that has this share of its light within this reach does not need to be split."""


@lru_cache(maxsize=8)
def has_tail(panel: Panel) -> bool:
    """Whether this panel's PSF is split. `field.tail` decides, if the panel file gives it."""
    backlight, field = panel.backlight, panel.field
    if field.tail and backlight.lit_edges:
        panel.refuse("field.tail", "is for a direct-lit backlight")
    if field.tail is not None or field.reach is not None or backlight.lit_edges:
        return bool(field.tail)
    grid = node_grid(panel, field.nodes)
    if light_reach(panel, grid, _WINDOW_LIGHT) <= WINDOW_REACH:
        return False
    return not (prefers_single_kernel(panel) and _window_keeps_up(panel, grid))


def field_share(panel: Panel) -> float:
    """The share of the light that the field's kernel must hold.

    With side walls that absorb light, the wider kernel of the higher share would cost too much,
    except on an irregular backlight, whose nodes have no weights of their own.
    """
    affordable = panel.backlight.wall_reflectance == 1 or is_irregular(panel)
    return _WINDOW_LIGHT if affordable and not keeps_short_field_reach(panel) else LIGHT_KEPT


def _window_keeps_up(panel: Panel, grid: Grid) -> bool:
    """Whether one wide kernel keeps up with the raster, with a zone's nodes summed in parallel.

    Released designs were built that way, and their tables must keep their sizes.
    """
    timing, taps = nominal_timing(panel), (2 * light_reach(panel, grid) + 1) ** 2
    lines = grid.y.pixels // grid.y.parts
    return timing.computed or panel.backlight.columns * taps < lines * timing.line_clocks


def _core_reach(panel: Panel) -> int:
    return CORE_REACH if panel.field.reach is None else panel.field.reach


@lru_cache(maxsize=8)
def tail_plan(panel: Panel, gaussians: int = MAX_GAUSSIANS) -> BlurPlan | None:
    """The blur that models the tail with up to `gaussians` Gaussians, or None without a tail."""
    if not has_tail(panel):
        return None
    if not 1 <= _core_reach(panel) <= 6:
        panel.refuse("field.reach", "with field.tail this is the core's reach; allowed: 1 to 6")
    return BlurPlan(panel, fit_blur(spread_of(panel), _core_reach(panel), gaussians))


def core_kernel(
    panel: Panel,
    grid: Grid,
    key: str,
    tail: BlurPlan | None,
    share: float = LIGHT_KEPT,
    *,
    interpolated: bool = False,
) -> Kernel:
    """The kernel from the LEDs, after `tail` has blurred them, to the centres of the grid's cells.

    Without a tail, it is the smallest kernel that holds `share` of the light. `interpolated` says
    that the light will be interpolated between the centres. It is ignored with a tail, because such
    a PSF is too smooth to gain from it. `key` is the panel key to blame if the kernel is too large.
    """
    if irregular := is_irregular(panel):
        dimmest_point(panel)  # refuses a visible area that has no light
    if tail is None:
        make = irregular_light_kernel if irregular else light_kernel
        return make(panel, grid, key, share, interpolated=interpolated)
    core, blur = _core_reach(panel), tail.blur
    reach = max(Layout.widest(panel, grid).reach, core + blur.reach)
    walls = core * (tail.lossy and not irregular)
    layout, wide = (Layout(panel, grid, r, walls) for r in (core, reach))
    layout.require_small(key, room=1)
    lights = lattices(panel, wide) if irregular else wide.light()[None]
    ys, xs = _sources(wide.y, blur.down, core), _sources(wide.x, blur.across, core)

    weights = np.zeros((len(lights), len(ys), len(xs), 2 * core + 1, 2 * core + 1))
    for at in np.ndindex(weights.shape[:3]):
        (down, y_fold), (across, x_fold) = ys[at[1]], xs[at[2]]
        weights[at], _ = fit_core(blur.shares, down, across, y_fold.T @ lights[at] @ x_fold)
    if irregular:
        return irregular_kernel(panel, layout, weights, key)
    return layout.share_kernel(weights[0])


def at_full_duty(panel: Panel, tail: BlurPlan | None) -> Floats:
    """(rows, columns): the values, from 0 to 1, that the kernel sums when every LED is at full."""
    present = led_places(panel).present.astype(float)
    return tail.blurred(present) if tail else present


def _sources(place: Placement, arms: tuple[Floats, ...], core: int) -> list[tuple[Floats, Floats]]:
    """For each phase along one axis, the two matrices that `fit_core` needs.

    The first is the blur, indexed (term, tap of the core, LED). The second folds the taps onto the
    LEDs. Beside a side wall that absorbs light, the mirror images are folded onto their real LEDs,
    and the core leaves the images out.
    """
    axis, reach = place.axis, place.axis.taps // 2
    open_space = shifted(arms, core, reach)
    sources: list[tuple[Floats, Floats]] = []
    for phase, gains in enumerate(place.gains):
        if gains.min() == 1:
            sources.append((open_space, np.eye(axis.taps)))
            continue
        window = axis.window[np.argmax(axis.phase == phase)]
        leds = axis.fold(window)
        fold = (leds[:, None] == np.unique(leds)).astype(float)
        real = (leds == window)[reach - core : reach + core + 1, None]
        sources.append((open_space * gains * real @ fold, fold))
    return sources
