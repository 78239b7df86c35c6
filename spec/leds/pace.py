"""How long the LED drive takes over a set of duties, and so how often a frame can have one."""

from dataclasses import dataclass
from math import ceil

from ..panel import Panel
from ..timing import Timing, nominal_timing
from .ramp import MAX_UPDATES, RampPlan, sweep_clocks, sweeps
from .script import Script

SLACK_CLOCKS = 32
"""System clocks for the synchronisers and handshakes that a set of duties passes."""


def frame_clocks(panel: Panel) -> int:
    return int(panel.host.clock_mhz * 1e6 / nominal_timing(panel).refresh)


def crossing_clocks(panel: Panel) -> int:
    """Each zone takes three clocks of each domain to leave the video clock's."""
    ratio = panel.host.clock_mhz / nominal_timing(panel).clock_mhz
    return ceil(3 * (panel.zones + 2) * (1 + ratio)) + SLACK_CLOCKS


def lead_clocks(panel: Panel, timing: Timing) -> int:
    """How long before a frame's first pixel a simulation hands its duties to the LED drive."""
    blanking = frame_clocks(panel) * timing.blank_clocks // timing.frame_clocks
    return max(min(crossing_clocks(panel), blanking), SLACK_CLOCKS)


def row_clocks(panel: Panel, timing: Timing) -> int:
    """For the raster to cross a row of zones."""
    return frame_clocks(panel) * timing.v_active // (timing.lines * panel.backlight.rows)


@dataclass(frozen=True)
class Pace:
    """Upper bounds on the system clocks that a driver spends on a set."""

    fill: int
    """From taking it until it can be shown."""
    show: int
    """From then until it needs the set no longer."""
    rest: int
    """From then until it can take another."""
    late: int = 0
    """No bound, but the mean from when it is due until it is seen."""

    @classmethod
    def of(cls, panel: Panel, script: Script | None) -> "Pace":
        """For a script of the panel's chips, or for its PWM pins."""
        if script is None:
            return cls(0, 1 << panel.driver.drive_bits, 0)
        fill, show = script.fill_clocks, script.show_clocks
        return cls(fill, show - fill, script.clocks - show, script.late_clocks)


def making_clocks(panel: Panel, updates: int) -> int:
    """From a frame's duties to the ramp's first set."""
    taking = crossing_clocks(panel) + panel.zones * (panel.colours - 1)
    return taking + len(sweeps(updates)) * sweep_clocks(panel)


def most_updates(panel: Panel) -> int:
    """In a frame.

    Each latch restarts a TLC5947's PWM period, of about 1 ms, which makes low duties too bright.
    Whether an SPI7001 takes more than one is not known.
    """
    driver = panel.driver
    return driver.updates or (1 if driver.chip in ("tlc5947", "spi7001") else MAX_UPDATES)


def plan_ramp(panel: Panel, pace: Pace) -> RampPlan | None:
    """As many updates as fit a frame. None if there is no time for one, or no use for it."""
    if not panel.may_compensate:
        return None
    frame = frame_clocks(panel)
    for updates in range(most_updates(panel), 0, -1):
        making = making_clocks(panel, updates)
        if max(making, pace.rest) + pace.fill + pace.show + SLACK_CLOCKS <= frame // updates:
            return RampPlan(updates, making + pace.fill, frame // updates, pace.late)
    return None
