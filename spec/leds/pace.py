"""How long the LED drive takes for one set of drive codes, and so how many sets fit a frame."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from ..panel import Panel
from ..timing import FrameTime, Timing, nominal_timing
from .ramp import MAX_UPDATES, RampPlan, sweep_clocks, sweeps
from .script import Script
from .strobe import pass_clocks, strobe_plan

SLACK_CLOCKS = 32
"""System clocks for the synchronisers and handshakes that a set of duties passes."""


def frame_clocks(panel: Panel) -> int:
    return int(panel.host.clock_mhz * 1e6 / nominal_timing(panel).refresh)


class Raster(NamedTuple):
    """One frame as the LED drive sees it, in system clocks from its first pixel."""

    length: int
    scan: int
    """The end of its last line. The lines end at equal intervals up to there."""

    @classmethod
    def of(cls, panel: Panel, timing: Timing, time: FrameTime | None) -> "Raster":
        """The raster of a frame that arrives as `time` says, or else at the panel's own timing."""
        scan = frame_clocks(panel) * timing.v_active // timing.lines
        if time is None:
            return cls(frame_clocks(panel), scan)
        length = round(time.ms * 1000 * panel.host.clock_mhz)
        # A frame that is shorter than the panel's own has come with a faster pixel clock.
        return cls(length, int(scan * min(time.slowdown, length / frame_clocks(panel))))

    def line_end(self, lines: int, height: int) -> int:
        """The clock at which so many of the frame's `height` lines have ended."""
        return lines * self.scan // height


def crossing_clocks(panel: Panel) -> int:
    """System clocks for a set to cross from the video clock: three of each domain per zone."""
    ratio = panel.host.clock_mhz / nominal_timing(panel).clock_mhz
    return ceil(3 * (panel.zones + 2) * (1 + ratio)) + SLACK_CLOCKS


def lead_clocks(panel: Panel, timing: Timing) -> int:
    """How long before a frame's first pixel a simulation hands its duties to the LED drive."""
    blanking = frame_clocks(panel) * timing.blank_clocks // timing.frame_clocks
    return max(min(crossing_clocks(panel), blanking), SLACK_CLOCKS)


def row_clocks(panel: Panel, timing: Timing) -> int:
    """System clocks in which the raster crosses one row of zones."""
    return frame_clocks(panel) * timing.v_active // (timing.lines * panel.backlight.rows)


@dataclass(frozen=True)
class Pace:
    """Upper bounds on the system clocks that a driver spends on a set."""

    fill: int
    """From taking the set until it can be shown."""
    show: int
    """From then until the driver no longer needs the set."""
    rest: int
    """From then until the driver can take another set."""
    late: int = 0
    """The mean time, not a bound, from when the set is due until the LEDs show it."""

    @classmethod
    def of(cls, panel: Panel, script: Script | None) -> "Pace":
        """The pace of a script for the panel's chips, or of its PWM pins if there is no script."""
        if panel.strobes:  # a set waits for the next tick, and is shown in the one after
            plan = strobe_plan(panel, script)
            return cls(0, plan.tick + pass_clocks(panel), 0, plan.tick * 3 // 2 + plan.lag)
        if script is None:
            return cls(0, 1 << panel.driver.drive_bits, 0)
        fill, show = script.fill_clocks, script.show_clocks
        return cls(fill, show - fill, script.clocks - show, script.late_clocks)


def making_clocks(panel: Panel, updates: int) -> int:
    """System clocks from a frame's drive codes until the ramp's first set is ready."""
    taking = crossing_clocks(panel) + panel.zones * (panel.colours - 1)
    return taking + len(sweeps(updates)) * sweep_clocks(panel)


def most_updates(panel: Panel) -> int:
    """The most updates of the LEDs in one frame that the chips allow.

    Each latch restarts a TLC5947's PWM period, of about 1 ms, which makes low duties too bright.
    Whether an SPI7001 takes more than one update per frame is not known.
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
            # The next update's last sweep must wait until this set is shown, and its filling until
            # the driver has rested.
            first, busy = making + pace.fill, pace.show + max(sweep_clocks(panel), pace.rest)
            spacing = first + max(busy - making, 0) + SLACK_CLOCKS
            return RampPlan(updates, first, frame // updates, pace.late, spacing)
    return None
