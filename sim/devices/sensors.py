"""A simulated backlight with photo-sensors, for testing the calibration of LED outputs.

The test chooses each LED's true output. Calibration has to recover those outputs from the sensors'
readings alone.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...spec.calibration.calibration import FULL_SCALE, sensors_of
from ...spec.formats import Floats
from ...spec.panel import Panel
from ...spec.places import led_places, row_shifts
from ...spec.psf import spread_of


class SensedBacklight:
    """The LEDs and their sensors. Set `duty`, and then `read` a sensor.

    A reading is the sensor's dark level, plus the light times the sensor's gain, plus Gaussian
    noise with a standard deviation of `noise` counts.

    Attributes
    ----------
    duty
        Each LED's duty, shaped (rows, columns, colours).
    outputs
        Each LED's true output relative to a nominal LED, shaped like `duty`.
    dark, gains
        Each sensor's dark level in counts, and its gain.
    stuck
        The faulty sensors, each with the code that it returns whatever the light.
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
        """Return the ADC code of one conversion, with fresh noise."""
        if sensor in self.stuck:
            return self.stuck[sensor]
        if sensor not in self._weights:
            self._weights[sensor] = self._counts(sensor)
        light = np.sum(self._weights[sensor] * self.outputs * self.duty) * self.gains[sensor]
        code = self.dark[sensor] + light + self._random.normal(0, self._noise)
        return min(max(round(code), 0), FULL_SCALE)

    def _counts(self, sensor: int) -> Floats:
        """The counts that each nominal LED at full duty adds to one sensor's reading.

        Light follows the point-spread function (PSF). Reflections off the side walls are modelled
        as mirror images of the LEDs, dimmed by the wall's reflectance at each reflection.
        """
        backlight, spread, shape = self._panel.backlight, self._spread, self.outputs.shape
        places, (y, x) = led_places(self._panel), self._sensors.place(sensor)
        margin = int(spread.reach + abs(backlight.stagger)) + 1
        margins = margin * ~np.array([backlight.lit_from_end, backlight.lit_from_side])
        leds = np.arange(self._panel.zones).reshape(shape[:2])
        leds = np.pad(leds, margins[:, None], "symmetric")
        rows, columns = np.indices(leds.shape) - margins[:, None, None]
        # A row that is staggered to the right has its image in a side wall staggered to the left.
        shifts = np.take(row_shifts(self._panel), leds // shape[1] % 2)
        shifts = np.where(columns // shape[1] % 2, -shifts, shifts)
        dy, dx = rows + 0.5 - y, columns + 0.5 + shifts - x
        if backlight.lit_from_end:
            dy = abs(np.take(backlight.edges, rows) - y / shape[0])
        if backlight.lit_from_side:
            dy, dx = abs(np.take(backlight.edges, columns) - x / shape[1]), dy
        gains = backlight.wall_reflectance ** (abs(rows // shape[0]) + abs(columns // shape[1]))
        light = np.bincount(leds.ravel(), (spread(dy, dx) * gains).ravel()) / spread.peak
        light *= places.present.ravel()
        return light.reshape(*shape[:2], 1) * self._panel.calibration.reading
