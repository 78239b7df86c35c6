"""The temperature, and what follows from it: a cap on the mean duty, and the ramp's bank.

A temperature is a signed number of sixteenths of a degree Celsius, as a TMP102 gives it. A *bank*
is the part of the table `driver.steps` that is made for one response time of the liquid crystal.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import BlockSpec, Member, Reading, Setting, Table
from ..formats import Floats, Ints, drive_format
from ..panel import Panel
from ..panel.sections.sensors import COLDEST, HOTTEST
from .chips import HEALTH_OFFSETS, health_members

CELSIUS_BITS, DEGREE = 12, 16

NO_CELSIUS = -1 << CELSIUS_BITS - 1
"""In the register `host_celsius`: the host gives no value."""

BELIEVED = range(COLDEST * DEGREE, HOTTEST * DEGREE + 1)
"""Any other temperature is absurd."""

ENTRY_SHIFT = 3
"""The table has an entry for every half degree."""

SLEW_SHIFT = 8
"""In a tick, the cap moves by at most one code more than 1/256 of itself, which cannot be seen."""


def entry_of(temperature: int) -> int:
    return temperature - NO_CELSIUS >> ENTRY_SHIFT


def first_temperature(panel: Panel) -> int:
    """The temperature that is in use from power-up."""
    return round(panel.thermal.assumed_celsius * DEGREE)


def response_times(panel: Panel) -> list[float]:
    """The response time in ms for which each bank is made."""
    keys = panel.thermal
    if not (keys.built and keys.response) or panel.driver.follow_raster:
        return [panel.lcd.response_ms]
    return [ms for _, ms in keys.response]


def bank_bits(panel: Panel) -> int:
    return (len(response_times(panel)) - 1).bit_length()


def _cap_codes(panel: Panel, duty: Floats) -> Ints:
    """Drive codes that lie just under these duties, as that of `power.limit` does."""
    full = drive_format(panel.driver.drive_bits).one
    return np.where(duty == 1, full, duty * full - 1e-6).astype(np.int64)


def thermal_table(panel: Panel) -> Ints:
    """For each entry, the cap as a drive code, with the bank above it."""
    keys = panel.thermal
    celsius = np.arange(NO_CELSIUS, -NO_CELSIUS, 1 << ENTRY_SHIFT) / DEGREE
    caps = _cap_codes(panel, np.interp(celsius, *np.transpose(keys.derating)))
    if not (keys.response and bank_bits(panel)):
        return caps
    banks = np.abs(celsius[:, None] - [point for point, _ in keys.response]).argmin(axis=1)
    return banks << panel.driver.drive_bits | caps


def _registers(panel: Panel) -> Sequence[Member]:
    keys, bits = panel.thermal, panel.driver.drive_bits
    lowest = min((duty for _, duty in keys.derating if duty), default=0)
    safe = _cap_codes(panel, np.array(lowest if keys.safe_limit is None else keys.safe_limit))
    members = [
        *health_members(keys.address if keys.fitted else None),
        Setting(
            "host_celsius",
            CELSIUS_BITS,
            NO_CELSIUS if keys.celsius is None else first_temperature(panel),
            "A temperature in 16ths of a degree that replaces the sensor's; -2,048 is none.",
            signed=True,
        ),
        Setting("safe_limit", bits, int(safe), "The highest `cap` once the sensor has failed."),
        Setting(
            "hysteresis",
            8,
            round(keys.hysteresis * DEGREE),
            "The largest fall that is ignored, in 16ths of a degree.",
        ),
        Table(
            "table",
            bits + bank_bits(panel),
            thermal_table(panel),
            "For every half degree from -128 °C: the cap, with any bank above it.",
        ),
        Reading(
            "temperature",
            CELSIUS_BITS,
            "The last good temperature, in 16ths of a degree and two's complement.",
        ),
        Reading(
            "cap", bits, "The highest mean drive code. The lower of it and `power.limit` holds."
        ),
    ]
    if bank_bits(panel):
        doc = "The point of `thermal.response` that the ramp follows, counted from 0."
        members.append(Reading("bank", bank_bits(panel), doc))
    return members


THERMAL_BLOCK = BlockSpec(
    name="thermal",
    doc="Derates the backlight and paces the LED ramp by the temperature.",
    registers=_registers,
    base=0x0260,
    size=0x40,
    offsets=HEALTH_OFFSETS
    | {"host_celsius": 0x14, "safe_limit": 0x18, "hysteresis": 0x1C, "table": 0x20}
    | {"temperature": 0x24, "cap": 0x28, "bank": 0x2C},
    since=3,
)
