"""Mode `curve`, which looks each zone's duty up in a transmittance curve."""

import numpy as np

from ...spec.decide.curve import CURVE_STAGE, bin_tops
from ...spec.formats import RATE, Ints
from ...spec.grid import zone_grid
from ...spec.panel import Panel
from ...spec.panel.sections.curves import FIGURES
from ..lib.levels import mix, peaks_and_means, steady
from ..measure.statistics import ZoneCounts
from ..stage import Stage


class Curve(Stage):
    """Reduces each zone to one level, and reads the duty of that level's interval."""

    spec = CURVE_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._grid = panel, zone_grid(panel)
        super().__init__(panel)
        self._levels: Ints = np.zeros((*self._grid.shape, panel.colours), np.int64)

    def measure(self, frame: Ints, counts: ZoneCounts) -> Ints:
        """Reduce each zone to the level that `figure` selects. Returns it with grain removed."""
        peaks, means = peaks_and_means(self._panel, frame, self._grid)
        figure = FIGURES[self.config["figure"]]
        if figure == "percentile":
            peaks = np.minimum(peaks, self._percentiles(counts.above)[..., None])
        weight = {"mean": 0, "blend": self.config["blend"]}.get(figure, RATE.one)
        self._levels = steady(self._levels, mix(means, peaks, weight), self.config["noise"])
        return self._levels

    def decide(self) -> Ints:
        """The duties for the last measured frame, as (rows, columns, colours)."""
        return self.config["duties"].take(self.config["intervals"][self._levels], mode="clip")

    def _percentiles(self, above: Ints) -> Ints:
        """For each zone, the top level of the first bin with at most `spared` pixels above it."""
        covers = list(np.moveaxis(above <= self.config["spared"], -1, 0))
        tops = [self.config[name] for name in bin_tops(self._panel)]
        return np.select(covers, tops, default=self._panel.max_code)
