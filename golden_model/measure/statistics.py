"""What is measured in a frame: per zone a histogram, per sub-area its peak and its black."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Ints
from ...spec.grid import sub_area_grid, zone_grid
from ...spec.measure.statistics import (
    HIGHLIGHT_BITS,
    MAX_HIGHLIGHT_PIXELS,
    STATISTICS_STAGE,
    counted,
)
from ...spec.panel import Panel
from ..stage import Stage
from .near_black import NearBlack


@dataclass(frozen=True)
class ZoneCounts:
    """Pixels per zone, (rows, columns). `above` has a last axis: those at or above each edge."""

    dark: Ints
    middle: Ints
    bright: Ints
    above: Ints


@dataclass(frozen=True)
class SubAreas:
    """Per sub-area and LED colour: (rows, columns, colours)."""

    level: Ints
    highlight_pixels: Ints
    """Pixels whose level is near the maximum, up to PEAK_COUNT_MAX."""
    black: Ints
    near_black: NearBlack | None = None
    """With HDR."""


def planes(panel: Panel, frame: Ints, level: Ints) -> list[Ints]:
    """The levels that each LED colour has to light."""
    return [level] if panel.colours == 1 else [frame[..., c].copy() for c in range(3)]


class Statistics(Stage):
    spec = STATISTICS_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._zones, self._grid = panel, zone_grid(panel), sub_area_grid(panel)
        super().__init__(panel)

    def count(self, level: Ints) -> ZoneCounts:
        """Those that nothing reads are 0, but for `middle` beside `dark` and `bright`."""
        zones, config, built = self._zones, self.config, counted(self._panel)
        none: Ints = np.zeros(zones.shape, np.int64)
        dark, middle, bright = none, none, none
        if built.bright:
            dark = zones.count(level <= config["dark"])
            bright = zones.count(level >= config["bright"])
            middle = np.maximum(zones.areas - dark - bright, 0)
        above = np.zeros((*zones.shape, len(self._panel.statistics.bin_edges)), np.int64)
        for n in range(above.shape[2] * built.above):
            above[..., n] = zones.count(level >= config[f"edge_{n}"])
        return ZoneCounts(dark * built.dark, middle, bright, above)

    def measure(self, levels: list[Ints]) -> SubAreas:
        per_colour = zip(*(self._measure(level) for level in levels), strict=True)
        level, highlight_pixels, black = (np.stack(figure, axis=-1) for figure in per_colour)
        return SubAreas(level, highlight_pixels, black)

    def _measure(self, level: Ints) -> tuple[Ints, Ints, Ints]:
        grid, low_bits = self._grid, self._panel.lcd.bits - HIGHLIGHT_BITS
        maximum = grid.reduce(np.maximum, level)
        threshold = (maximum >> low_bits << low_bits).astype(level.dtype)
        in_highlight = level >= threshold.repeat(grid.x.sizes, axis=1).repeat(grid.y.sizes, axis=0)
        highlight_pixels = np.minimum(grid.count(in_highlight), MAX_HIGHLIGHT_PIXELS)
        return maximum, highlight_pixels, grid.count(level <= self.config["black"])
