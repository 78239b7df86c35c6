"""A backlight whose LEDs' outputs are hidden, as its photo-sensors see it."""

import numpy as np
from numpy.typing import ArrayLike

from ...spec.calibration.calibration import FULL_SCALE, sensors_of
from ...spec.formats import Floats
from ...spec.panel import Panel
from ...spec.psf import spread_of


class SensedBacklight:
    """Set `duty`, which is (rows, columns, colours), and `read` the sensors.

    `outputs` is each LED's real output. A sensor reads its own `dark` level, plus the light times
    its entry in `gains`, plus Gaussian noise of `noise` counts. `stuck` maps sensors to the codes
    that they give whatever the light.
    """

    def __init__(self, panel: Panel, outputs: ArrayLike, noise: float = 3, seed: int = 0) -> None:
        self._panel, self._spread, self._sensors = panel, spread_of(panel), sensors_of(panel)
        self._noise, self._random = noise, np.random.default_rng(seed)
        self._weights: dict[int, Floats] = {}
        self.outputs = np.reshape(outputs, (*self._sensors.first.shape, panel.colours))
        self.duty: Floats = np.zeros(self.outputs.shape)
        self.dark = self._random.uniform(40, 200, self._sensors.count)
        self.gains = np.ones(self._sensors.count)
        self.stuck: dict[int, int] = {}

    def read(self, sensor: int) -> int:
        """One conversion."""
        if sensor in self.stuck:
            return self.stuck[sensor]
        if sensor not in self._weights:
            self._weights[sensor] = self._counts(sensor)
        light = np.sum(self._weights[sensor] * self.outputs * self.duty) * self.gains[sensor]
        code = self.dark[sensor] + light + self._random.normal(0, self._noise)
        return min(max(round(code), 0), FULL_SCALE)

    def _counts(self, sensor: int) -> Floats:
        """What each nominal LED adds to a sensor, directly and by way of the walls."""
        backlight, spread, shape = self._panel.backlight, self._spread, self.outputs.shape
        row, column = divmod(sensor, len(self._sensors.x))
        y, x = self._sensors.y[row], self._sensors.x[column]
        margin = int(spread.reach) + 1
        margins = margin * ~np.array([backlight.lit_from_end, backlight.lit_from_side])
        leds = np.arange(self._panel.zones).reshape(shape[:2])
        leds = np.pad(leds, margins[:, None], "symmetric")
        rows, columns = np.indices(leds.shape) - margins[:, None, None]
        dy, dx = rows + 0.5 - y, columns + 0.5 - x
        if backlight.lit_from_end:
            dy = abs(np.take(backlight.edges, rows) - y / shape[0])
        if backlight.lit_from_side:
            dy, dx = abs(np.take(backlight.edges, columns) - x / shape[1]), dy
        gains = backlight.wall_reflectance ** (abs(rows // shape[0]) + abs(columns // shape[1]))
        light = np.bincount(leds.ravel(), (spread(dy, dx) * gains).ravel()) / spread.peak
        return light.reshape(*shape[:2], 1) * self._panel.calibration.reading
