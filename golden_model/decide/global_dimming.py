"""`dimming.mode = global`: one duty for the whole backlight, and a gain for the pixels."""

import numpy as np

from ...spec.decide.global_dimming import GLOBAL_STAGE
from ...spec.formats import Ints
from ...spec.grid import Cuts, Grid, zone_grid
from ...spec.panel import Panel
from ..lib.levels import peaks_and_means, steady
from ..measure.statistics import ZoneCounts
from ..stage import Stage


class GlobalDimming(Stage):
    """The frame's mean grey picks a row of the table, and its peak transmittance a column."""

    spec = GLOBAL_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._picture = Grid(Cuts(panel.lcd.height, 1), Cuts(panel.lcd.width, 1))
        super().__init__(panel)
        self._levels: Ints = np.zeros((2, 1, 1, panel.colours), np.int64)
        self.gain = 0
        """What to add to every pixel, in STOPS, on top of the compensation for the light."""

    def measure(self, frame: Ints, counts: ZoneCounts) -> Ints:
        """Returns the steadied levels: each colour's peak, and then each one's mean."""
        levels = np.stack(peaks_and_means(self._panel, frame, self._picture))
        self._levels = steady(self._levels, levels, self.config["noise"])
        return self._levels.reshape(1, 1, -1)

    def decide(self) -> Ints:
        """The duties, as (rows, columns, colours)."""
        peaks, means = self._levels
        cells = self.config["row_starts"][means] + self.config["columns"][peaks]
        # All colours share one gain, or hues would shift: that of the cell furthest on.
        self.gain = int(self.config["gains"].take(cells.max(), mode="clip"))
        ratios = self.config["ratios"].take(cells, mode="clip")
        return np.tile(ratios, (*zone_grid(self._panel).shape, 1))
