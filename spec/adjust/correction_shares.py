"""Which neighbours make up for a faulty LED, and what share each of them gives.

The shares are worked out in floating point from the point-spread function (PSF), and become the
table `correction.shares`.
"""

from enum import IntEnum
from itertools import product

import numpy as np

from ..formats import Floats, Format
from ..panel import Panel
from ..psf import spread_of, wall_gain

SHARE = Format(bits=14, one=1 << 11)
"""The duty that one neighbour adds, relative to the faulty LED's shortfall."""

_RAISE_SLACK, _LOWER_SLACK = 0.002, 0.05
"""The light that may be missing at any place after neighbours are raised, or lowered.

Both are relative to the peak of the light that is being added or removed.
"""


class Fault(IntEnum):
    """What is wrong with an LED. It selects the share, and the rings of neighbours that help."""

    WEAK = 0
    VERY_WEAK = 1
    BRIGHT = 2


class Ring(IntEnum):
    """The groups of an LED's neighbours, by distance.

    An LED at a side wall lacks some near neighbours, so it also needs FAR ones, two zones away.
    """

    SIDES = 0
    DIAGONALS = 1
    FAR = 2


def neighbours(panel: Panel) -> dict[tuple[int, int], Ring]:
    """The ring of every neighbour that may help, by its offset in (rows, columns).

    On an edge-lit panel, only the LEDs along the same edge help.
    """
    backlight, rings = panel.backlight, {1: Ring.SIDES, 2: Ring.DIAGONALS, 4: Ring.FAR}
    rows = 1 if backlight.lit_from_end else backlight.rows
    columns = 1 if backlight.lit_from_side else backlight.columns
    return {
        (dy, dx): rings[dy * dy + dx * dx]
        for dy, dx in product(range(-2, 3), repeat=2)
        if dy * dy + dx * dx in rings and abs(dy) < rows and abs(dx) < columns
    }


def shares(panel: Panel) -> Floats:
    """The shares, indexed by [fault, LED is in an outer row, LED is in an outer column].

    Raised neighbours replace all the missing light at every place, and lowered neighbours remove no
    more than the surplus at any place. Both err towards too much light, because the LCD can close
    over a surplus but is often fully open already. Where more than four neighbours help, the share
    is enough without any one of them, which may be faulty too.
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
        spared = np.max(lights, axis=0) if len(lights) > 4 else 0
        others = sum(lights) - spared + 1e-12
        entry = (fault, *walls)
        if fault == Fault.BRIGHT:
            table[entry] = min(table[entry], ((own + _LOWER_SLACK * own.max()) / others).min())
        else:
            needed = ((own - _RAISE_SLACK * own.max()) / others).max()
            table[entry] = max(table[entry], needed * panel.correction.strength)
    return table


def mirrored_light(panel: Panel, row: int, column: int, y: Floats, x: Floats) -> Floats:
    """One LED's light, with its reflections in the side walls, on the grid `y` by `x` in zones."""
    backlight, spread = panel.backlight, spread_of(panel)

    def images(places: Floats, led: int, leds: int, across: bool) -> tuple[Floats, Floats]:
        """The distance from each place to each mirror image, and each image's strength."""
        if across:
            return abs(places / leds - backlight.edges[led])[:, None], np.ones(1)
        reflections = int(spread.reach / (2 * leds)) + 1
        centres = np.add.outer(
            2 * leds * np.arange(-reflections, reflections + 1), [led + 0.5, -led - 0.5]
        )
        return places[:, None] - centres.ravel(), wall_gain(panel, centres.ravel(), leds)

    dy, y_gains = images(y, row, backlight.rows, backlight.lit_from_end)
    dx, x_gains = images(x, column, backlight.columns, backlight.lit_from_side)
    dy, dx = dy[:, None, :, None], dx[:, None, :]
    light = spread(dx, dy) if backlight.lit_from_side else spread(dy, dx)
    return (light * np.outer(y_gains, x_gains)).sum(axis=(2, 3))


def _places(leds: int) -> set[int]:
    """The LEDs to try along one axis: at the side wall, next to it, and in the middle."""
    return {0, min(1, leds - 1), leds // 2}


def _light(panel: Panel, around: tuple[int, int], row: int, column: int) -> Floats:
    """One LED's light within three zones of the zone `around`."""
    steps = np.arange(-3, 4.1, 0.25)
    y = np.clip(around[0] + steps, 0, panel.backlight.rows)
    x = np.clip(around[1] + steps, 0, panel.backlight.columns)
    return mirrored_light(panel, row, column, y, x)
