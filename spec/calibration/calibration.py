"""The specification of calibration: the photo-sensors' places, nominal readings and registers.

Calibration lights one LED at a time. The *rise* of a sensor is its reading with the LED lit, less
its reading in the dark. The LED's output is its sensors' rise divided by the rise that a nominal
LED would cause. See docs/theory/uniformity.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from ..adjust.correction import led_outputs, read_outputs
from ..adjust.correction_shares import mirrored_light
from ..blocks import BlockSpec, Command, Member, Reading, Setting, Table
from ..formats import FACTOR, Flags, Floats, Ints
from ..panel import Panel
from ..places import led_places, row_shifts
from ..psf import spread_of

ADC_BITS = 12
FULL_SCALE = (1 << ADC_BITS) - 1
RUN_BITS = 8


@dataclass(frozen=True, eq=False)
class Sensors:
    """A grid of sensors at the positions `y` by `x`, in zones, numbered in raster order.

    An LED is measured by the sensors numbered `first[row, column] + taps`. The sensors at
    `first[row, column] + check_taps` are only checked for a response to it. That tells a dead
    sensor from a working one whose own LED is dead.

    Under a stagger, each row of sensors lies `shifts[row]` to the right of `x`, as its LEDs do.
    """

    y: Floats
    x: Floats
    first: Ints
    taps: tuple[int, ...] = (0,)
    check_taps: tuple[int, ...] = ()
    shifts: Floats | None = None

    @property
    def count(self) -> int:
        return len(self.y) * len(self.x)

    def place(self, sensor: ArrayLike) -> tuple[Floats, Floats]:
        """The `y` and `x` of sensors, by their numbers."""
        row, column = np.divmod(sensor, len(self.x))
        return self.y[row], self.x[column] + (0 if self.shifts is None else self.shifts[row])


def sensors_of(panel: Panel) -> Sensors:
    """The sensors of the layout that `calibration.sensors` names."""
    rows, columns, keys = panel.backlight.rows, panel.backlight.columns, panel.calibration
    row, column = np.indices((rows, columns))
    if keys.sensors == "corners":
        y, x = np.arange(rows + 1.0), np.arange(columns + 1.0)
        return Sensors(y, x, row * len(x) + column, taps=(0, 1, len(x), len(x) + 1))
    down, across = keys.group if keys.sensors == "shared" else (1, 1)
    y, x = _centres(rows, down), _centres(columns, across)
    check_taps = (-1, 1, -len(x), len(x)) if down * across == 1 else ()
    first, of_rows = row // down * len(x) + column // across, np.resize(row_shifts(panel), rows)
    shifts = np.array([of_rows[top : top + down].mean() for top in range(0, rows, down)])
    return Sensors(y, x, first, check_taps=check_taps, shifts=shifts)


def fitted_sensors(panel: Panel) -> Flags:
    """Whether each sensor measures any LED. One that has only absent places keeps its number, but
    need not be fitted, and is never flagged.
    """
    sensors = sensors_of(panel)
    used = np.add.outer(sensors.first[led_places(panel).present], sensors.taps)
    return np.isin(np.arange(sensors.count), used)


def _centres(leds: int, group: int) -> Floats:
    """The centre of each group of LEDs along an axis, in zones. The last group may be smaller."""
    starts = np.arange(0, leds, group)
    return (starts + np.minimum(starts + group, leds)) / 2


def nominal_readings(panel: Panel) -> Ints:
    """The rise that each nominal LED causes at its sensors: (rows, columns, colours, taps).

    A panel is refused if some LED would be too faint for all its sensors, or would clip one.
    """
    keys, sensors = panel.calibration, sensors_of(panel)
    if len(keys.reading) not in (1, panel.colours):
        panel.refuse("calibration.reading", "must hold one figure, or three for RGB LEDs")
    light = np.empty((*sensors.first.shape, len(sensors.taps)))
    for (row, column), first in np.ndenumerate(sensors.first):
        y, x = sensors.place(first + np.array(sensors.taps))
        light[row, column] = np.diag(mirrored_light(panel, row, column, y, x))
    light /= spread_of(panel).peak
    scale = np.array(keys.reading) * read_outputs(panel, keys.baseline)
    readings = np.rint(light[:, :, None] * scale[..., None]).astype(np.int64)

    best, present = readings.max(axis=-1), led_places(panel).present[..., None]
    unusable = (best < keys.response) | (best >= FULL_SCALE)
    for row, column, colour in np.argwhere(present & unusable):
        panel.refuse(
            "calibration.reading",
            f"the LED in row {row + 1}, column {column + 1} would add {best[row, column, colour]} "
            f"to its sensor; allowed: {keys.response} (calibration.response) to {FULL_SCALE - 1}. "
            "That follows from the PSF, calibration.group and calibration.baseline",
        )
    return readings


def _registers(panel: Panel) -> Sequence[Member]:
    outputs = FACTOR.encode(led_outputs(panel))
    members: list[Member] = [
        Table("outputs", FACTOR.bits, outputs, "Restores the output of each LED, zone by zone."),
        Reading("measured", FACTOR.bits, "The outputs in use, for saving.", outputs.size),
    ]
    if panel.calibration.sensors != "none":
        members += _sequencer_members(panel)
    return members


CALIBRATION_BLOCK = BlockSpec(
    name="calibration",
    doc="Measures, saves and restores the LEDs' outputs.",
    registers=_registers,
    base=0x0400,
    size=0x40,
    offsets={
        "outputs": 0x00,
        "measured": 0x04,
        "start": 0x08,
        "interval_ms": 0x0C,
        "settle_clocks": 0x10,
        "response": 0x14,
        "sensors": 0x18,
        "nominal": 0x1C,
        "busy": 0x20,
        "runs": 0x24,
        "bad_sensors": 0x28,
        "sensor_flags": 0x2C,
    },
    since=1,
)


def _sequencer_members(panel: Panel) -> list[Member]:
    """The registers that only a panel with sensors has."""
    keys, sensors = panel.calibration, sensors_of(panel)
    settle = ceil(keys.settle_ms * panel.host.clock_mhz * 1000)
    sensor_bits = sensors.count.bit_length()
    return [
        Command("start", "Starts a calibration."),
        Setting(
            "interval_ms", 32, ceil(keys.interval_s * 1000), "The calibration interval; 0 is off."
        ),
        Setting("settle_clocks", 29, settle, "The wait after an LED has switched."),
        Setting("response", ADC_BITS, keys.response, "The least rise of a working sensor."),
        Table("sensors", sensor_bits, sensors.first, "Each zone's first sensor."),
        Table("nominal", ADC_BITS, nominal_readings(panel), "A nominal LED's rise at each sensor."),
        Reading("busy", 1, "A calibration is running."),
        Reading("runs", RUN_BITS, "Counts finished calibrations; wraps."),
        Reading("bad_sensors", sensor_bits, "How many sensors are flagged."),
        Reading("sensor_flags", 1, "The sensor was dead, stuck or clipped.", sensors.count),
    ]
