"""The sensor chips, and how they are polled.

A poll reads a chip's result, and then its configuration. The configuration that Zonelight writes
differs from the chip's own after power-up. So if it reads back, the chip had power all through the
first read and since its set-up. If not, it is written again.
"""

import enum
from dataclasses import dataclass
from math import ceil

from ..blocks import BlockSpec, Member, Reading, Setting
from ..panel import Panel
from ..timing import lowest_refresh

TICK_MS = 20
"""The time from one poll of the sensors to the next, and from one step of derating to the next."""

STRETCH_MS = 25
"""The longest that a chip may hold SCL low, as on SMBus."""

RECOVERY_CLOCKS = 9
"""A chip that holds SDA low is within a byte, and lets go after at most this many clocks."""

RESULT, CONFIGURATION = 0, 1
"""The pointers of these registers are the same in all three chips."""

ERROR_BITS = 16

_PATIENCE_MS, _PATIENCE_FRAMES = 1000, 16


class Fault(enum.IntEnum):
    """What is wrong with a sensor."""

    NONE = 0
    MISSING = 1
    """It does not acknowledge. Where only a host gives the value, that has given none."""
    STUCK = 2
    """SCL or SDA is held low."""
    ABSURD = 3
    """Its result cannot be true."""
    SILENT = 4
    """It answers, but does not convert or does not keep its configuration."""


class Source(enum.IntEnum):
    """Where the value in use comes from."""

    WAITING = 0
    """There has been none since power-up."""
    SENSOR = 1
    HOST = 2
    SAFE = 3


@dataclass(frozen=True)
class Chip:
    """What a poll needs to know of a chip. A register of one byte counts as a word's high byte."""

    setup: int
    """The configuration that is written."""
    kept: int
    """The bits of it that must read back."""
    wide: bool = True
    """Whether the configuration has two bytes."""
    ready: int = 0
    """The bit of it, if any, that says that a conversion has ended since the last poll."""
    first_ms: int = 0
    """Without such a bit, the longest time from power-up to the first result."""

    @property
    def first_polls(self) -> int:
        """The polls after a set-up whose results do not count."""
        return ceil(self.first_ms / TICK_MS)


CHIPS = {
    # Automatic range, and one conversion of 100 ms after another. It powers up shut down.
    "opt3001": Chip(setup=0xC410, kept=0xFE1F, ready=0x0080),
    # Eight conversions a second, where it powers up with four.
    "tmp102": Chip(setup=0x60E0, kept=0x7FDF, first_ms=35),
    # Its alarm waits for two conversions and not for one, which is the most harmless change.
    "lm75": Chip(setup=0x0800, kept=0x1F00, wide=False, first_ms=300),
}


def fitted_chips(panel: Panel) -> dict[str, Chip]:
    """The chips on the bus in the order of their polls, by the name of their section."""
    sensors = {"ambient": panel.ambient.sensor, "thermal": panel.thermal.sensor}
    return {name: CHIPS[sensor] for name, sensor in sensors.items() if sensor in CHIPS}


def tick_clocks(panel: Panel) -> int:
    return round(TICK_MS * 1000 * panel.host.clock_mhz)


def patience_ticks(panel: Panel) -> int:
    """The ticks without a good reading after which a sensor has failed.

    A disturbance on the bus must not flash the display, so the last reading holds until then.
    """
    return ceil(max(_PATIENCE_MS, _PATIENCE_FRAMES * 1000 / lowest_refresh(panel)) / TICK_MS)


def _listed(codes: type[enum.IntEnum]) -> str:
    return ", ".join(f"{code.value} {code.name.lower()}" for code in codes)


def health_members(address: int | None) -> list[Member]:
    """The registers that both sensors have. `address` is None if no chip is fitted."""
    members: list[Member] = [
        Reading("source", 2, f"Where the value in use comes from: {_listed(Source)}."),
        Reading("fault", 3, f"What is wrong, until the next good reading: {_listed(Fault)}."),
    ]
    if address is not None:
        members += [
            Reading("errors", ERROR_BITS, "Counts the polls that failed or were absurd; wraps."),
            Reading("result", 16, "The chip's last good result, as its data sheet encodes it."),
            Setting("address", 7, address, "The chip's I2C address."),
        ]
    return members


HEALTH_OFFSETS = {"source": 0x00, "fault": 0x04, "errors": 0x08, "result": 0x0C, "address": 0x10}

I2C_BLOCK = BlockSpec(
    name="i2c",
    doc="The bus of the light and temperature sensors.",
    registers=lambda panel: [
        Reading("recoveries", ERROR_BITS, "Counts the times that SDA was clocked free; wraps.")
    ],
    base=0x02A0,
    size=0x20,
    offsets={"recoveries": 0x00},
    since=3,
)
