"""Which neighbours stand in for an LED, and by how much."""

from enum import IntEnum
from itertools import product

import numpy as np

from ..formats import Floats, Format
from ..panel import Panel
from ..psf import spread_of, wall_gain

SHARE = Format(bits=14, one=1 << 11)
"""What one neighbour adds, relative to an LED's shortfall."""

_RAISE_SLACK, _LOWER_SLACK = 0.002, 0.05
"""How far the light may fall short anywhere, relative to the peak of the light in question."""


class Fault(IntEnum):
    WEAK = 0
    VERY_WEAK = 1
    BRIGHT = 2


class Ring(IntEnum):
    """A wall takes the place of some neighbours, so an LED beside it has to call on FAR ones."""

    SIDES = 0
    DIAGONALS = 1
    FAR = 2


def neighbours(panel: Panel) -> dict[tuple[int, int], Ring]:
    """Every neighbour that may help, by its rows and columns away. Edge LEDs keep to their edge."""
    backlight, rings = panel.backlight, {1: Ring.SIDES, 2: Ring.DIAGONALS, 4: Ring.FAR}
    rows = 1 if backlight.lit_from_end else backlight.rows
    columns = 1 if backlight.lit_from_side else backlight.columns
    return {
        (dy, dx): rings[dy * dy + dx * dx]
        for dy, dx in product(range(-2, 3), repeat=2)
        if dy * dy + dx * dx in rings and abs(dy) < rows and abs(dx) < columns
    }


def shares(panel: Panel) -> Floats:
    """The share by [fault, LED is in an outer row, LED is in an outer column].

    Raised neighbours replace the missing light everywhere, and lowered ones take away no more
    than the surplus anywhere. The LCD can close over too much light, but is often open already.
    Where more than four neighbours help, any one of them can be spared: it may be faulty too.
    """
    rows, columns = panel.backlight.rows, panel.backlight.columns
    table = np.zeros((len(Fault), 2, 2))
    table[Fault.BRIGHT] = SHARE.decode(SHARE.max)
    for y, x, fault in product(_places(rows), _places(columns), Fault):
        walls = int(y in (0, rows - 1)), int(x in (0, columns - 1))
        outermost = Ring.DIAGONALS + any(walls) if fault == Fault.VERY_WEAK else Ring.SIDES
        own = _light(panel, (y, x), y, x)
        lights = [
            _light(panel, (y, x), y + dy, x + dx)
            for (dy, dx), ring in neighbours(panel).items()
            if ring <= outermost and 0 <= y + dy < rows and 0 <= x + dx < columns
        ]
        spare = np.max(lights, axis=0) if len(lights) > 4 else 0
        others = sum(lights) - spare + 1e-12
        entry = (fault, *walls)
        if fault == Fault.BRIGHT:
            table[entry] = min(table[entry], ((own + _LOWER_SLACK * own.max()) / others).min())
        else:
            enough = ((own - _RAISE_SLACK * own.max()) / others).max()
            table[entry] = max(table[entry], enough * panel.correction.strength)
    return table


def mirrored_light(panel: Panel, row: int, column: int, y: Floats, x: Floats) -> Floats:
    """One LED's light, with that of its images in the walls, on a grid of places in zones."""
    backlight, spread = panel.backlight, spread_of(panel)

    def images(places: Floats, led: int, leds: int, across: bool) -> tuple[Floats, Floats]:
        """The distance from each place to each image, and what the walls leave of that image."""
        if across:
            return abs(places / leds - backlight.edges[led])[:, None], np.ones(1)
        turns = int(spread.reach / (2 * leds)) + 1
        centres = np.add.outer(2 * leds * np.arange(-turns, turns + 1), [led + 0.5, -led - 0.5])
        return places[:, None] - centres.ravel(), wall_gain(panel, centres.ravel(), leds)

    dy, y_gains = images(y, row, backlight.rows, backlight.lit_from_end)
    dx, x_gains = images(x, column, backlight.columns, backlight.lit_from_side)
    dy, dx = dy[:, None, :, None], dx[:, None, :]
    light = spread(dx, dy) if backlight.lit_from_side else spread(dy, dx)
    return (light * np.outer(y_gains, x_gains)).sum(axis=(2, 3))


def _places(leds: int) -> set[int]:
    """Along one axis: at the wall, next to it, and far from it."""
    return {0, min(1, leds - 1), leds // 2}


def _light(panel: Panel, around: tuple[int, int], row: int, column: int) -> Floats:
    """One LED's light within three zones of the zone `around`."""
    steps = np.arange(-3, 4.1, 0.25)
    y = np.clip(around[0] + steps, 0, panel.backlight.rows)
    x = np.clip(around[1] + steps, 0, panel.backlight.columns)
    return mirrored_light(panel, row, column, y, x)
