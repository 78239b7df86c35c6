"""Computes a sub-area's representative level from its maximum, mean and minimum luminance."""

import numpy as np

from ...spec.formats import LINEAR, RATE, Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.representative import REPRESENTATIVE_STAGE
from ...spec.panel import Panel
from ...spec.places import visible_areas, without_hidden
from ..lib.transfer import encode_linear
from ..stage import Stage


class Representative(Stage):
    """Forms the weighted sum in linear light, and converts it back to a code."""

    spec = REPRESENTATIVE_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._grid = panel, sub_area_grid(panel)
        super().__init__(panel)

    def measure(self, levels: list[Ints]) -> Ints:
        """The codes as (rows, columns, colours), from one plane of levels for each LED colour."""
        return np.stack([self._measure(level) for level in levels], axis=-1).astype(np.int64)

    def _measure(self, level: Ints) -> Ints:
        grid, config = self._grid, self.config
        luminance = config["linear"].astype(np.uint16).take(level)
        seen, gaps = (without_hidden(self._panel, it) for it in (luminance, ~luminance))
        areas = visible_areas(self._panel, grid)
        total = (
            config["maximum"] * grid.reduce(np.maximum, seen)
            + config["mean"] * (grid.reduce(np.add, seen) // np.maximum(areas, 1))
            + config["minimum"] * (LINEAR.max - grid.reduce(np.maximum, gaps))
        )
        total = np.minimum(total >> RATE.shift, LINEAR.max)
        return encode_linear(self._panel, config["encode"], total) * (areas > 0)
