"""Measuring each LED's output with photo-sensors."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...spec.calibration.calibration import CALIBRATION_BLOCK, FULL_SCALE, sensors_of
from ...spec.formats import FACTOR, Floats
from ...spec.panel import Panel


class Bench(Protocol):
    """A backlight and its sensors. `duty` is (rows, columns, colours), and can be set."""

    duty: Floats

    def read(self, sensor: int) -> int:
        """One conversion."""


class Calibration:
    """Takes the same readings as the RTL, in the same order. Results go to `config["outputs"]`."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self.block = panel, CALIBRATION_BLOCK.block(panel)
        self.config = self.block.config()
        self._sensors = sensors_of(panel)
        self.sensor_flags = np.zeros(self._sensors.count, bool)

    def run(self, bench: Bench) -> None:
        """Light every LED once to find the sensors that work, and again to measure it."""
        sensors, samples, flags = self._sensors, self.panel.calibration.samples, self.sensor_flags
        nominal = self.config["nominal"].reshape(-1, len(sensors.taps))
        flags[:] = True
        for led in range(len(nominal)):
            for sensor, rise, _ in self._rises(bench, led, sensors.taps + sensors.witnesses):
                flags[sensor] &= rise < self.config["response"] * samples

        for led in range(len(nominal)):
            seen = expected = 0
            for tap, (sensor, rise, clipped) in enumerate(self._rises(bench, led, sensors.taps)):
                flags[sensor] |= clipped
                if not flags[sensor]:
                    seen, expected = seen + rise, expected + nominal[led, tap] * samples
            if expected:
                self.config["outputs"][led] = min((seen << FACTOR.shift) // expected, FACTOR.max)

    def _rises(self, bench: Bench, led: int, taps: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        """Per tap: the sensor, what the LED adds to its summed samples, and if any clipped."""
        backlight, samples = self.panel.backlight, range(self.panel.calibration.samples)
        sensors = self.config["sensors"][led // self.panel.colours] + np.array(taps)
        sensors[(sensors < 0) | (sensors >= self._sensors.count)] = 0
        bench.duty = np.zeros((backlight.rows, backlight.columns, self.panel.colours))
        darks = [sum(bench.read(sensor) for _ in samples) for sensor in sensors]
        bench.duty.flat[led] = 1
        for sensor, dark in zip(sensors, darks, strict=True):
            lit = [bench.read(sensor) for _ in samples]
            yield sensor, max(sum(lit) - dark, 0), FULL_SCALE in lit
