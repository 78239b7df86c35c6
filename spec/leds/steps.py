"""The finest steps of light that the LED drive can make, and the dimmer's scale on every drive.

A drive code has 12 or 16 bits, which is too coarse at night. With the dimmer, the LED drive takes
each code times a gain, rounded up to a whole *step*. A step is smaller than a code in two ways: a
chip's current is halved as often as the light allows, and PWM pins dither their pulses over a
*cycle* of several periods. See docs/theory/dimmer.md.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor, log2
from typing import NamedTuple

from numpy.typing import ArrayLike

from ..formats import Floats, Format, drive_format
from ..panel import Panel
from .electrics import halved_currents

GAIN = Format(bits=18, one=1 << 17)
"""The factor from a drive code to the time for which the LED is on. It is at most 1."""

LOWEST_CYCLE_HZ = 90
"""The dither repeats at least this often. The eye's sensitivity to flicker ends near 65 Hz."""

STEP_CLOCKS = 4
"""Clocks from a drive code until its steps."""

DITHER_CLOCKS = 2
"""Clocks from an LED's steps until the length of its next pulse."""

_TLC5947_FASTEST_MHZ = 5.6


class Scale(NamedTuple):
    """What the LED drive does with every code of a set."""

    halvings: int
    """How often the chips' current is halved."""
    gain: int
    """The GAIN on each code."""


UNSCALED = Scale(0, GAIN.one)


@dataclass(frozen=True)
class StepPlan:
    """The steps of one panel's LED drive. Without the dimmer, a step is a drive code."""

    drive_bits: int
    dither_bits: int = 0
    """A cycle has 2 ** dither_bits periods."""
    pulse_bits: int = 0
    """The shortest pulse lasts 2 ** pulse_bits counts, and the least light has as many steps."""
    currents: tuple[float, ...] = (1.0,)
    """The current's share after each number of halvings. None is under the exact power of two."""

    @property
    def bits(self) -> int:
        """The width of a number of steps."""
        return self.drive_bits + self.dither_bits

    @property
    def most_halvings(self) -> int:
        return len(self.currents) - 1

    @property
    def least_light(self) -> float:
        """The lowest duty above 0 that an LED can have."""
        return float(self.light(1 << self.pulse_bits, self.most_halvings))

    def light(self, steps: ArrayLike, halvings: int) -> Floats:
        """The duty, as a share of an LED's full light, that so many steps give."""
        on_time = drive_format(self.drive_bits).decode(steps) / (1 << self.dither_bits)
        return on_time * self.currents[halvings]


@lru_cache(maxsize=8)
def step_plan(panel: Panel) -> StepPlan:
    driver = panel.driver
    if not panel.dims:
        return StepPlan(driver.drive_bits)
    dither_bits = 0
    if driver.chip == "pwm":
        hertz = panel.host.clock_mhz * 1e6 / drive_format(driver.drive_bits).one
        dither_bits = max(floor(log2(hertz / LOWEST_CYCLE_HZ)), 0)
    currents = tuple(current.share for current in halved_currents(panel))
    return StepPlan(driver.drive_bits, dither_bits, _pulse_bits(panel), currents)


def _pulse_bits(panel: Panel) -> int:
    driver = panel.driver
    if not driver.min_pulse_ns:
        return 0
    counting_mhz = {
        "pwm": panel.host.clock_mhz,
        "tlc5947": _TLC5947_FASTEST_MHZ,
        "as3820": driver.vsync_hz * drive_format(driver.drive_bits).one / 1e6,
    }
    if driver.chip not in counting_mhz:
        panel.refuse(
            "driver.min_pulse_ns",
            f"is for {', '.join(counting_mhz)}; a {driver.chip} cuts a duty into pulses of its own",
        )
    counts = ceil(round(driver.min_pulse_ns * counting_mhz[driver.chip] / 1000, 6))
    return (max(counts, 1) - 1).bit_length()


def scaling_clocks(panel: Panel) -> int:
    """The clocks that the dimmer adds to each look-up of a drive code."""
    return STEP_CLOCKS * panel.dims
