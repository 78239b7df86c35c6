"""The region maps of halo control, and the directions of motion that choose among them.

A map puts each zone into one of three regions. The floor then stays where the map puts it, however
the text moves.
"""

from enum import IntEnum

import numpy as np

from ..formats import Ints
from ..panel import Panel

REGION_BITS = 2
FRINGE_ZONES = 2
"""The width of region J in the built-in maps, in zones."""


class Region(IntEnum):
    """The inner region I, the fringe J around it, and the outer region K."""

    K = 0
    """The LEDs are off, and the pixels get no floor."""
    J = 1
    """The floor fades out."""
    I = 2  # noqa: E741
    """The floor is flat. Text may appear only here."""


class Direction(IntEnum):
    """The direction in which the picture moves. Its value is the index of its map."""

    STILL = 0
    VERTICAL = 1
    HORIZONTAL = 2


def map_count(panel: Panel) -> int:
    """The number of maps that the design stores."""
    return len(Direction) if panel.halo.mode == "motion" else 1


def region_maps(panel: Panel) -> Ints:
    """The region of each zone, indexed `[direction, row, column]`."""
    halo, shape = panel.halo, (panel.backlight.rows, panel.backlight.columns)
    centre, whole, bottom = (1 / 6, 5 / 6), (0, 1), (2 / 3, 1)
    maps = []
    for sheet, down, across in (
        (halo.map, centre, centre),
        (halo.vertical_map, whole, centre),
        (halo.horizontal_map, bottom, whole),
    ):
        if sheet is None:
            beyond = np.maximum.outer(_outside(shape[0], *down), _outside(shape[1], *across))
            maps.append(np.select([beyond == 0, beyond <= FRINGE_ZONES], [Region.I, Region.J]))
        else:
            sheet.require_shape(*shape, "one region per zone")
            known = np.isin(sheet.values, list(Region))
            sheet.require(known, "is no region; allowed: 2 for I, 1 for J, 0 for K")
            maps.append(sheet.values.astype(np.int64))
    return np.stack(maps[: map_count(panel)])


def _outside(zones: int, start: float, end: float) -> Ints:
    """Each zone's distance, in zones, from those that overlap `start` to `end` of the axis."""
    first, last = np.floor(round(start * zones, 6)), np.ceil(round(end * zones, 6)) - 1
    index = np.arange(zones)
    return np.abs(index - np.clip(index, first, last)).astype(np.int64)
