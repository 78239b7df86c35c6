"""Mode `global`, which chooses one duty for the whole backlight, and a gain for the pixels."""

import numpy as np

from ...spec.decide.global_dimming import GLOBAL_STAGE
from ...spec.formats import Ints
from ...spec.grid import Cuts, Grid, zone_grid
from ...spec.panel import Panel
from ..lib.levels import peaks_and_means, steady
from ..measure.statistics import ZoneCounts
from ..stage import Stage


class GlobalDimming(Stage):
    """Looks up the duty and the gain by the frame's mean grey (row) and peak level (column)."""

    spec = GLOBAL_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._picture = Grid(Cuts(panel.lcd.height, 1), Cuts(panel.lcd.width, 1))
        super().__init__(panel)
        self._levels: Ints = np.zeros((2, 1, 1, panel.colours), np.int64)
        self.gain = 0
        """The gain for every pixel, in STOPS, in addition to the compensation for the light."""

    def measure(self, frame: Ints, counts: ZoneCounts) -> Ints:
        """Measure the frame. Returns each colour's peak and then its mean, with grain removed."""
        levels = np.stack(peaks_and_means(self._panel, frame, self._picture))
        self._levels = steady(self._levels, levels, self.config["noise"])
        return self._levels.reshape(1, 1, -1)

    def decide(self) -> Ints:
        """The duties for the last measured frame, as (rows, columns, colours). Also sets `gain`."""
        peaks, means = self._levels
        cells = self.config["row_starts"][means] + self.config["columns"][peaks]
        # Separate gains would shift hues, so all colours use the gain of the highest-numbered cell.
        self.gain = int(self.config["gains"].take(cells.max(), mode="clip"))
        ratios = self.config["ratios"].take(cells, mode="clip")
        return np.tile(ratios, (*zone_grid(self._panel).shape, 1))
