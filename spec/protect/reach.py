"""How far around a protected region the LEDs must be lit, from the point-spread function (PSF).

The hardware lights every LED whose centre is within the *reach* of a region, along both axes. That
takes only comparisons, so a region can move anywhere. One reach serves the whole panel: the least
with which every visible point gets its light, even if it is a region of a single pixel.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..formats import Floats, Ints
from ..grid import zone_grid
from ..panel import Panel
from ..places import led_places, row_shifts, visible
from ..psf import spread_of, wall_gain

_SAMPLES = 8
"""The points along each side of a zone at which the light is tested."""


class _Axis(NamedTuple):
    """The LEDs around each zone along one axis, with their mirror images in the side walls."""

    leds: Ints
    """(zones, taps): the real LED behind each tap."""
    gains: Floats
    """(zones, taps): the share of its light that the walls leave."""
    offsets: Floats
    """(zones, samples, taps): the PSF's argument, from each point of the zone to each tap."""
    across: bool
    """Whether edge light travels along this axis. All of its LEDs are then within reach."""


def _axis(panel: Panel, zones: int, across: bool) -> _Axis:
    if across:  # the light is at its widest at the far edge, so the points include the edges
        depths = (np.arange(zones)[:, None] + np.linspace(0, 1, _SAMPLES)) / zones
        offsets = np.abs(depths[..., None] - np.array(panel.backlight.edges))
        return _Axis(np.tile(np.arange(zones), (zones, 1)), np.ones((zones, zones)), offsets, True)
    points = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    half = ceil(spread_of(panel).reach) + 1
    places = sliding_window_view(np.arange(-half, zones + half), 2 * half + 1)
    folded = np.minimum(places % (2 * zones), ~places % (2 * zones))
    offsets = np.arange(-half, half + 1) + 0.5 - points[:, None]
    every = np.broadcast_to(offsets, (zones, *offsets.shape))
    return _Axis(folded, wall_gain(panel, places, zones), every, False)


def _surroundings(panel: Panel) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Groups of visible zones whose LEDs lie alike around them.

    Each group has the light and the distance of each tap, as (points, taps), and the strength of
    each tap, as (zones, taps), which is 0 where there is no LED.
    """
    backlight, spread, present = panel.backlight, spread_of(panel), led_places(panel).present
    y = _axis(panel, backlight.rows, backlight.lit_from_end)
    x = _axis(panel, backlight.columns, backlight.lit_from_side)
    groups: dict[tuple[tuple[float, ...], int, int], dict[bytes, tuple[int, int]]] = {}

    def strengths(row: int, column: int) -> Floats:
        lit = present[np.ix_(y.leds[row], x.leds[column])]
        return (np.outer(y.gains[row], x.gains[column]) * lit).astype(np.float32).ravel()

    for row, column in np.argwhere(zone_grid(panel).count(visible(panel))).tolist():
        shifts = tuple(np.take(row_shifts(panel), y.leds[row] % 2).tolist())
        alike = groups.setdefault((shifts, row * y.across, column * x.across), {})
        alike[strengths(row, column).tobytes()] = row, column
    for (shifts, row, column), alike in groups.items():
        dy = y.offsets[row][:, None, :, None]
        dx = x.offsets[column][None, :, None, :] + np.array(shifts)[:, None]
        dy, dx = (it.reshape(_SAMPLES**2, -1) for it in np.broadcast_arrays(dy, dx))
        light = spread(dx, dy) if x.across else spread(dy, dx)
        distance = np.maximum(np.abs(dy) * (not y.across), np.abs(dx) * (not x.across))
        yield (
            light.astype(np.float32),
            distance,
            np.array([strengths(*it) for it in alike.values()]),
        )


def _least_distance(light: Floats, distance: Floats, strengths: Floats, share: float) -> float:
    """The least distance within which the LEDs give every point that share of its light."""
    wanted, choices = share * (strengths @ light.T), np.unique(distance)

    def suffices(within: float) -> bool:
        return bool((strengths @ (light * (distance <= within)).T >= wanted).all())

    return float(choices[bisect_left(choices, True, hi=len(choices) - 1, key=suffices)])


@lru_cache(maxsize=8)
def lamp_reach(panel: Panel) -> tuple[int, int]:
    """The reach in pixels, down and across."""
    lcd, backlight, share = panel.lcd, panel.backlight, 1 - panel.protect.tolerance
    # A pixel between the tested points is up to half their spacing further from an LED.
    pitches = max(_least_distance(*it, share) for it in _surroundings(panel)) + 0.5 / _SAMPLES
    down, across = (
        pixels if spans else min(ceil(pitches * pixels / zones), pixels)
        for pixels, zones, spans in (
            (lcd.height, backlight.rows, backlight.lit_from_end),
            (lcd.width, backlight.columns, backlight.lit_from_side),
        )
    )
    return down, across


def led_pixels(panel: Panel) -> tuple[Ints, Ints]:
    """Each LED's centre as (rows, columns) arrays of y and of x, in whole pixels."""
    places, lcd, backlight = led_places(panel), panel.lcd, panel.backlight
    y, x = places.y * lcd.height / backlight.rows, places.x * lcd.width / backlight.columns
    return np.rint(y).astype(np.int64), np.rint(x).clip(0, lcd.width).astype(np.int64)
