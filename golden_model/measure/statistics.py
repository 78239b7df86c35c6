"""Measures each zone's histogram, and each sub-area's level, highlight and black pixels."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Flags, Ints
from ...spec.grid import Grid, sub_area_grid, zone_grid
from ...spec.measure.statistics import (
    HIGHLIGHT_BITS,
    MAX_HIGHLIGHT_PIXELS,
    STATISTICS_STAGE,
    counted,
)
from ...spec.panel import Panel
from ...spec.places import visible_areas, without_hidden
from ..stage import Stage
from .near_black import NearBlack


@dataclass(frozen=True)
class ZoneCounts:
    """The pixel counts of each zone, as (rows, columns).

    `above` has a third axis, and counts the pixels at or above each bin edge.
    """

    dark: Ints
    middle: Ints
    bright: Ints
    above: Ints


@dataclass(frozen=True)
class SubAreas:
    """The statistics of each sub-area, as (rows, columns, colours)."""

    level: Ints
    """The highest level of any pixel."""
    highlight_pixels: Ints
    """The number of pixels whose level is near that maximum, up to MAX_HIGHLIGHT_PIXELS."""
    black: Ints
    """The number of pixels at or below the setting `black`."""
    near_black: NearBlack | None = None
    """The near-black sub-pixels, which are measured only with HDR."""


def planes(panel: Panel, frame: Ints, level: Ints) -> list[Ints]:
    """For each LED colour, the plane of pixel levels that it has to light."""
    return [level] if panel.colours == 1 else [frame[..., c].copy() for c in range(3)]


class Statistics(Stage):
    """Reduces the pixels of a frame to the figures on which the dimming methods work."""

    spec = STATISTICS_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._zones, self._grid = panel, zone_grid(panel), sub_area_grid(panel)
        super().__init__(panel)

    def count(self, level: Ints) -> ZoneCounts:
        """Count each zone's pixels.

        A count that nothing reads is 0, except that `middle` is computed whenever `bright` is.
        """
        zones, config, built = self._zones, self.config, counted(self._panel)
        none: Ints = np.zeros(zones.shape, np.int64)
        dark, middle, bright = none, none, none
        if built.bright:
            dark = self._count(zones, level <= config["dark"])
            bright = self._count(zones, level >= config["bright"])
            middle = np.maximum(visible_areas(self._panel, zones) - dark - bright, 0)
        above = np.zeros((*zones.shape, len(self._panel.statistics.bin_edges)), np.int64)
        for n in range(above.shape[2] * built.above):
            above[..., n] = self._count(zones, level >= config[f"edge_{n}"])
        return ZoneCounts(dark * built.dark, middle, bright, above)

    def measure(self, levels: list[Ints]) -> SubAreas:
        """Measure the sub-areas, from one plane of levels for each LED colour."""
        per_colour = zip(*(self._measure(level) for level in levels), strict=True)
        level, highlight_pixels, black = (np.stack(figure, axis=-1) for figure in per_colour)
        return SubAreas(level, highlight_pixels, black)

    def _measure(self, level: Ints) -> tuple[Ints, Ints, Ints]:
        grid, low_bits = self._grid, self._panel.lcd.bits - HIGHLIGHT_BITS
        maximum = grid.reduce(np.maximum, without_hidden(self._panel, level))
        threshold = (maximum >> low_bits << low_bits).astype(level.dtype)
        in_highlight = level >= threshold.repeat(grid.x.sizes, axis=1).repeat(grid.y.sizes, axis=0)
        highlight_pixels = np.minimum(self._count(grid, in_highlight), MAX_HIGHLIGHT_PIXELS)
        return maximum, highlight_pixels, self._count(grid, level <= self.config["black"])

    def _count(self, grid: Grid, marks: Flags) -> Ints:
        """The marked pixels of each cell. A hidden pixel is not even counted as black."""
        return grid.count(without_hidden(self._panel, marks))
