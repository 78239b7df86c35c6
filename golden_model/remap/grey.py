"""The golden model of grey-level compensation. spec/remap/grey.py explains its terms."""

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.places import visible_areas, without_hidden
from ...spec.remap.grey import (
    CORRECTION_FRACTION,
    GREY_STAGE,
    INTERVAL_BITS,
    INTERVALS,
    Blend,
    region_map,
    table_rows,
    tile_grid,
)
from ..lib.levels import level_of, mix, steady
from ..stage import RemapStage


class Grey(RemapStage):
    """Adds each region's correction to R, G and B, interpolated across the regions' borders.

    A code of 0 stays 0, so that black bars stay black.
    """

    spec = GREY_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._grid = panel, tile_grid(panel)
        super().__init__(panel)
        self._totals: Ints = np.zeros(self._grid.shape, np.int64)
        self.means: Ints = np.zeros(table_rows(panel), np.int64)
        """Each region's mean grey after hysteresis, as of the last `update`."""
        self._offsets: Ints | None = None

    def apply(self, frame: Ints) -> Ints:
        if self._offsets is None:
            return frame
        corrected = frame.astype(np.int16) + self._offsets[..., None]
        return corrected.clip(0, self._panel.max_code).astype(frame.dtype) * (frame > 0)

    def measure(self, frame: Ints) -> None:
        """Sum each tile. The tiles are grouped only in `update`, because the mode may change."""
        self._totals = self._grid.reduce(np.add, without_hidden(self._panel, level_of(frame)))

    def update(self) -> None:
        """Choose each region's correction by its mean, and work out every pixel's offset."""
        regions = region_map(self.config["mode"], self._grid.y.parts)
        self.means = steady(self.means, self._region_means(regions), self.config["noise"])
        intervals = self.means[regions] >> self._panel.lcd.bits - INTERVAL_BITS
        corrections = self.config["corrections"][regions * INTERVALS + intervals]
        self._offsets = self._blend(corrections) if self.config["mode"] else None

    def _region_means(self, regions: Ints) -> Ints:
        """Each region's mean level, rounded down. A region that the mode lacks reads as white."""
        members = [regions == region for region in range(len(self.means))]
        totals = np.array([self._totals[member].sum() for member in members])
        tiles = visible_areas(self._panel, self._grid)
        areas = np.array([tiles[member].sum() for member in members])
        return np.where(areas, totals // np.maximum(areas, 1), self._panel.max_code)

    def _blend(self, tiles: Ints) -> Ints:
        """Every pixel's offset in codes, interpolated along the lines and then between them."""
        x, y = Blend(self._grid.x), Blend(self._grid.y)
        (left, right), (upper, lower) = x.tiles, y.tiles
        lines = mix(tiles[:, left], tiles[:, right], x.weights).astype(np.int32)
        blended = mix(lines[upper], lines[lower], y.weights.astype(np.int32)[:, None])
        return (blended + (1 << CORRECTION_FRACTION - 1) >> CORRECTION_FRACTION).astype(np.int16)
