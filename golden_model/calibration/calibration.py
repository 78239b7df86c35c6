"""The golden model of calibration. spec/calibration/calibration.py explains the method."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...spec.calibration.calibration import (
    CALIBRATION_BLOCK,
    FULL_SCALE,
    fitted_sensors,
    sensors_of,
)
from ...spec.formats import FACTOR, Floats
from ...spec.panel import Panel
from ...spec.places import led_places


class Rig(Protocol):
    """A backlight with its sensors.

    Calibration sets `duty`, an array of (rows, columns, colours).
    """

    duty: Floats

    def read(self, sensor: int) -> int:
        """One conversion of this sensor by the ADC."""


class Calibration:
    """Takes the same readings as the RTL, in the same order.

    The results go into `config["outputs"]`. `sensor_flags` marks the sensors that do not work.
    """

    def __init__(self, panel: Panel) -> None:
        self.panel, self.block = panel, CALIBRATION_BLOCK.block(panel)
        self.config = self.block.config()
        self._sensors = sensors_of(panel)
        self.sensor_flags = np.zeros(self._sensors.count, bool)

    def run(self, rig: Rig) -> None:
        """Light every LED once to find the sensors that work, and once more to measure it.

        An LED with no working sensor keeps its previous output. Absent LEDs are skipped.
        """
        sensors, samples, flags = self._sensors, self.panel.calibration.samples, self.sensor_flags
        nominal = self.config["nominal"].reshape(-1, len(sensors.taps))
        leds = np.flatnonzero(led_places(self.panel).present.repeat(self.panel.colours)).tolist()
        flags[:] = fitted_sensors(self.panel)
        for led in leds:
            for sensor, rise, _ in self._rises(rig, led, sensors.taps + sensors.check_taps):
                flags[sensor] &= rise < self.config["response"] * samples

        for led in leds:
            total_rise = total_nominal = 0
            for tap, (sensor, rise, clipped) in enumerate(self._rises(rig, led, sensors.taps)):
                flags[sensor] |= clipped
                if not flags[sensor]:
                    total_rise, total_nominal = (
                        total_rise + rise,
                        total_nominal + nominal[led, tap] * samples,
                    )
            if total_nominal:
                self.config["outputs"][led] = min(
                    (total_rise << FACTOR.shift) // total_nominal, FACTOR.max
                )

    def _rises(self, rig: Rig, led: int, taps: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """For each tap: the sensor, the rise of its summed samples, and whether any clipped."""
        backlight, samples = self.panel.backlight, range(self.panel.calibration.samples)
        sensors = self.config["sensors"][led // self.panel.colours] + np.array(taps)
        sensors[(sensors < 0) | (sensors >= self._sensors.count)] = 0
        rig.duty = np.zeros((backlight.rows, backlight.columns, self.panel.colours))
        darks = [sum(rig.read(sensor) for _ in samples) for sensor in sensors]
        rig.duty.flat[led] = 1
        for sensor, dark in zip(sensors, darks, strict=True):
            lit = [rig.read(sensor) for _ in samples]
            yield sensor, max(sum(lit) - dark, 0), FULL_SCALE in lit
