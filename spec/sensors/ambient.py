"""The ambient light, and the ceiling that it sets on the brightness.

Light is counted in hundredths of a lux, as an OPT3001 counts it. Its *level* is a logarithm of
that, as in floating point: the place of the leading 1, and the next LEVEL_FRACTION bits. A level is
about a sixteenth of a stop.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import BlockSpec, Member, Reading, Setting, Table
from ..formats import BRIGHTNESS, Format, Ints
from ..panel import Panel
from .chips import HEALTH_OFFSETS, health_members

LUX = Format(bits=24, one=100)

NO_LUX = LUX.max
"""In the register `host_lux`: the host gives no value."""

MANTISSA_BITS, MAX_EXPONENT = 12, 11
"""An OPT3001's result is a mantissa, with the exponent of 2 above it."""

LEVEL_FRACTION = 4
LEVELS = LUX.bits << LEVEL_FRACTION
HYSTERESIS_BITS = 6


def level_of(lux: int) -> int:
    """The level of a light in the format LUX. Darkness has the level of the least light, 0."""
    place = max(lux.bit_length() - 1, 0)
    return place << LEVEL_FRACTION | (lux << LEVEL_FRACTION >> place) % (1 << LEVEL_FRACTION)


def ceilings(panel: Panel) -> Ints:
    """The BRIGHTNESS at each level: that of its middle, or of a point of the curve within it."""
    lux, brightness = np.transpose(panel.ambient.curve)
    place, fraction = np.divmod(np.arange(LEVELS), 1 << LEVEL_FRACTION)
    middles = 2.0**place * (1 + (fraction + 0.5) / (1 << LEVEL_FRACTION)) / LUX.one
    table = np.exp(np.interp(np.log(middles), np.log(lux), np.log(brightness)))
    table[[level_of(int(point)) for point in LUX.encode(lux)]] = brightness
    # The brightness that this caps has been lowered by the headroom for LED correction too.
    return BRIGHTNESS.encode(table * panel.correction.headroom)


def brightest_lux(panel: Panel) -> float:
    return panel.ambient.curve[-1][0]


def _registers(panel: Panel) -> Sequence[Member]:
    keys = panel.ambient
    given = NO_LUX if keys.lux is None else int(LUX.encode(keys.lux))
    safe = int(LUX.encode(brightest_lux(panel) if keys.safe_lux is None else keys.safe_lux))
    return [
        *health_members(keys.address if keys.fitted else None),
        Setting(
            "host_lux",
            LUX.bits,
            given,
            "A light in hundredths of a lux that replaces the sensor's; all ones is none.",
        ),
        Setting("safe_lux", LUX.bits, safe, "The light once the sensor has failed, likewise."),
        Setting(
            "hysteresis",
            HYSTERESIS_BITS,
            round(keys.hysteresis * (1 << LEVEL_FRACTION)),
            "The largest change of level that is ignored.",
        ),
        Table(
            "curve",
            BRIGHTNESS.bits,
            ceilings(panel),
            "The ceiling at each level. Level 16 e + f begins at (1 + f / 16) 2^e hundredths of a "
            "lux.",
        ),
        Reading("light", LUX.bits, "The light in use, in hundredths of a lux."),
        Reading("ceiling", BRIGHTNESS.bits, "The highest brightness, as a BRIGHTNESS."),
    ]


AMBIENT_BLOCK = BlockSpec(
    name="ambient",
    doc="Turns the ambient light into a ceiling on the brightness.",
    registers=_registers,
    base=0x0220,
    size=0x40,
    offsets=HEALTH_OFFSETS
    | {"host_lux": 0x14, "safe_lux": 0x18, "hysteresis": 0x1C, "curve": 0x20}
    | {"light": 0x24, "ceiling": 0x28},
    since=3,
)
