"""Which neighbours make up for a faulty LED, and what share each of them gives.

The shares are worked out in floating point from the point-spread function (PSF), and become the
table `correction.shares`.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..formats import Flags, Floats, Format, Ints
from ..panel import Panel
from ..places import is_irregular, led_places, visible
from ..psf import spread_of, wall_gain

SHARE = Format(bits=14, one=1 << 11)
"""The duty that one neighbour adds, relative to the faulty LED's shortfall."""

_RAISE_SLACK, _LOWER_SLACK = 0.002, 0.05
"""The light that may be missing at any place after neighbours are raised, or lowered.

Both are relative to the peak of the light that is being added or removed.
"""

_RING_SQUARES = (1.5, 3, 4)
"""The square of each ring's largest distance, in pitches. A plain grid has 1, 2 and 4."""

_Place = tuple[int, int]


class Fault(IntEnum):
    """What is wrong with an LED. It selects the share, and the rings of neighbours that help."""

    WEAK = 0
    VERY_WEAK = 1
    BRIGHT = 2


class Ring(IntEnum):
    """The groups of an LED's neighbours, by distance.

    An LED at a side wall lacks some near neighbours, so it also needs FAR ones, two zones away.
    Rows that are staggered by half a pitch give an LED six SIDES, and no DIAGONALS.
    """

    SIDES = 0
    DIAGONALS = 1
    FAR = 2


def neighbours(panel: Panel) -> dict[tuple[int, int], Ring]:
    """The ring of every neighbour that may help, by its offset in (rows, columns).

    The offsets are those from an LED in an odd row. From an even row, columns count the other way.
    On an edge-lit panel, only the LEDs along the same edge help.
    """
    backlight, rings = panel.backlight, {}
    rows = 1 if backlight.lit_from_end else backlight.rows
    columns = 1 if backlight.lit_from_side else backlight.columns
    for dy, dx in product(range(-2, 3), repeat=2):
        square = dy**2 + (dx - backlight.stagger * (dy % 2)) ** 2
        if 0 < square <= _RING_SQUARES[-1] and abs(dy) < rows and abs(dx) < columns:
            rings[dy, dx] = Ring(bisect_left(_RING_SQUARES, square))
    return rings


class Sites(NamedTuple):
    """Sorts the LEDs by the neighbours that they have. Each array is indexed `[row, column]`."""

    kind: Ints
    """The LED's column in the table of shares."""
    exposed: Flags
    """The LED is at a wall or beside an absent place, and so may call on the ring FAR."""
    bits: int
    """The width of a `kind`."""


def sites(panel: Panel) -> Sites:
    """On a plain grid, the kind is 2 in an outer row, plus 1 in an outer column.

    Otherwise each pattern of present neighbours is a kind, numbered as it first appears.
    """
    present = led_places(panel).present
    (rows, columns), (y, x) = present.shape, np.indices(present.shape)
    walls = 2 * np.isin(y, (0, rows - 1)) + np.isin(x, (0, columns - 1))
    if not is_irregular(panel):
        return Sites(walls, walls != 0, 2)
    padded, exposed, pattern = np.pad(present, 2), walls != 0, np.zeros_like(walls)
    for (dy, dx), ring in neighbours(panel).items():
        exists = padded[y + 2 + dy, x + 2 + np.where(y % 2, dx, -dx)]
        exposed |= ~exists & (ring < Ring.FAR)
        pattern = pattern << 1 | exists
    patterns = (pattern << 1 | exposed)[present].tolist()
    numbers = {own: number for number, own in enumerate(dict.fromkeys(patterns))}
    kind = np.zeros_like(walls)
    kind[present] = [numbers[own] for own in patterns]
    return Sites(kind, exposed, (len(numbers) - 1).bit_length())


@lru_cache(maxsize=8)
def shares(panel: Panel) -> Floats:
    """The shares, indexed by [fault, kind of site]. The array is read-only.

    Raised neighbours replace all the missing light at every visible place, and lowered neighbours
    remove no more than the surplus at any. Both err towards too much light, because the LCD can
    close over a surplus but is often fully open already. Where more than four neighbours help a
    very weak LED, the share is enough without any one of them, which may be faulty too.
    """
    kinds, exposed, bits = sites(panel)
    table = np.zeros((len(Fault), 1 << bits))
    table[Fault.BRIGHT] = SHARE.decode(SHARE.max)
    for place in _examples(panel):
        seen, own = _seen(panel, place), _light(panel, place, *place)
        helpers = [(ring, _light(panel, place, *at)) for at, ring in _helpers(panel, place)]
        for fault in Fault:
            wide, entry = fault == Fault.VERY_WEAK, (fault, kinds[place])
            outermost = Ring.DIAGONALS + exposed[place] if wide else Ring.SIDES
            lights = [light for ring, light in helpers if ring <= outermost]
            spared = np.max(lights, axis=0) if wide and len(lights) > 4 else 0
            others = sum(lights) - spared + 1e-12
            if fault == Fault.BRIGHT:
                allowed = (own + _LOWER_SLACK * own.max()) / others
                table[entry] = allowed[seen].min(initial=table[entry])
            else:
                needed = (own - _RAISE_SLACK * own.max()) / others * panel.correction.strength
                table[entry] = needed[seen].max(initial=table[entry])
    table.setflags(write=False)
    return table


def mirrored_light(panel: Panel, row: int, column: int, y: Floats, x: Floats) -> Floats:
    """One LED's light, with its reflections in the side walls, on the grid `y` by `x` in zones."""
    backlight, spread = panel.backlight, spread_of(panel)

    def images(
        places: Floats, led: int, centre: float, leds: int, across: bool
    ) -> tuple[Floats, Floats]:
        """The distance from each place to each mirror image, and each image's strength."""
        if across:
            return abs(places / leds - backlight.edges[led])[:, None], np.ones(1)
        reflections = int(spread.reach / (2 * leds)) + 1
        repeats = 2 * leds * np.arange(-reflections, reflections + 1)[:, None]
        distances = places[:, None] - (repeats + np.array([centre, -centre])).ravel()
        # The zone tells the number of reflections, since a staggered LED may lie right on a wall.
        gains = wall_gain(panel, (repeats + np.array([led, -1 - led])).ravel(), leds)
        reaches = (abs(distances) <= spread.reach).any(axis=0)
        return distances[:, reaches], gains[reaches]

    dy, y_gains = images(y, row, row + 0.5, backlight.rows, backlight.lit_from_end)
    centre = led_places(panel).x[row, column]
    dx, x_gains = images(x, column, centre, backlight.columns, backlight.lit_from_side)
    dy, dx = dy[:, None, :, None], dx[:, None, :]
    light = spread(dx, dy) if backlight.lit_from_side else spread(dy, dx)
    return (light * np.outer(y_gains, x_gains)).sum(axis=(2, 3))


def _examples(panel: Panel) -> Iterable[_Place]:
    """One LED for each different situation. Away from the walls and the outline, all are alike."""
    present, kinds = led_places(panel).present, sites(panel).kind
    rows, columns = present.shape
    if not (is_irregular(panel) or panel.lcd.outline):
        return product(*({0, min(1, leds - 1), leds // 2} for leds in present.shape))
    examples = {}
    for y, x in np.argwhere(present).tolist():
        from_walls = (min(zones, 2) for zones in (y, rows - 1 - y, x, columns - 1 - x))
        examples[kinds[y, x], y % 2, _seen(panel, (y, x)).tobytes(), *from_walls] = y, x
    return examples.values()


def _helpers(panel: Panel, place: _Place) -> Iterator[tuple[_Place, Ring]]:
    """The place and the ring of each neighbour that an LED really has."""
    present = led_places(panel).present
    for (dy, dx), ring in neighbours(panel).items():
        y, x = place[0] + dy, place[1] + (dx if place[0] % 2 else -dx)
        if 0 <= y < present.shape[0] and 0 <= x < present.shape[1] and present[y, x]:
            yield (y, x), ring


def _window(panel: Panel, around: _Place) -> tuple[Floats, Floats]:
    """The `y` and `x` of the points within three zones of the zone `around`."""
    steps, backlight = np.arange(-3, 4.1, 0.25), panel.backlight
    y, x = around[0] + steps, around[1] + steps
    return np.clip(y, 0, backlight.rows), np.clip(x, 0, backlight.columns)


def _light(panel: Panel, around: _Place, row: int, column: int) -> Floats:
    """One LED's light in the window around another."""
    return mirrored_light(panel, row, column, *_window(panel, around))


def _seen(panel: Panel, around: _Place) -> Flags:
    """Which points of that window lie inside the outline, or next to one that does.

    The most light is missing right at the outline, which passes between the points.
    """
    flags, zones = visible(panel), led_places(panel).present.shape
    y, x = (
        np.minimum(points * pixels // count, pixels - 1).astype(int)
        for points, pixels, count in zip(_window(panel, around), flags.shape, zones, strict=True)
    )
    nearby = sliding_window_view(np.pad(flags[np.ix_(y, x)], 1), (3, 3))
    return np.asarray(nearby.any(axis=(2, 3)))
