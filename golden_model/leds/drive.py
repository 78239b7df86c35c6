"""The timing of the LED drive: the updates of the LEDs that each frame causes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...spec.formats import Ints, drive_format
from ...spec.leds.driver import DRIVER_BLOCK, driver_pace, ramp_plan
from ...spec.leds.pace import (
    SLACK_CLOCKS,
    crossing_clocks,
    frame_clocks,
    lead_clocks,
    making_clocks,
)
from ...spec.leds.ramp import pack_step
from ...spec.panel import Panel
from ...spec.timing import Timing
from .ramp import Ramp

_DUE_CLOCKS = 3
"""Clocks from the end of a delay until the driver acts. A set of the ramp takes one more."""


class Update(NamedTuple):
    """From `clock` on, the LEDs show `drive`."""

    clock: int
    drive: Ints
    slack: int = 0
    """Where a set may not be ready when it is due, it can come up to this much before `clock`."""


class LedDrive:
    """The LED drive from reset, at the panel's own frame rate. It counts system clocks."""

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._plan, self._pace = panel, ramp_plan(panel), driver_pace(panel)
        self._frame, self._lead = frame_clocks(panel), lead_clocks(panel, timing)
        self.block = DRIVER_BLOCK.block(panel, timing)
        self.config = self.block.config()
        self._start = self._frames = 0
        self._coming: list[Update] = []
        self._last: Ints | None = None
        self._ramp: Ramp | None = None

    def write(self, member: str, value: ArrayLike) -> None:
        self.config[member] = self.block.checked(member, value)

    def frame(self, drive: Ints, limit: int) -> list[Update]:
        """The updates that a frame's duties cause, timed from its first pixel.

        The first frame's are the safe level. `limit` is the register `power.limit`.
        """
        drive = drive.astype(np.int64)
        if self._last is None:
            updates = [Update(0, drive)]
            self._ramp = Ramp(self._panel, self._plan, drive) if self._plan else None
        else:
            updates = self._updates(drive, limit)
        self._last = updates[-1].drive
        self._frames += 1
        return updates

    def step(self, drive: Ints, limit: int) -> list[Update]:
        """The updates from a frame's duties until the next one's, timed from the first frame."""
        self._coming += [u._replace(clock=self._start + u.clock) for u in self.frame(drive, limit)]
        self._start += self._frame
        now = [update for update in self._coming if update.clock < self._start - self._lead]
        del self._coming[: len(now)]
        return now

    def _updates(self, drive: Ints, limit: int) -> list[Update]:
        config, plan = self.config, self._plan
        row_time = config.get("row_time", 0)
        ramps = plan and config["ramp"] and not config["delay"] and not row_time
        capped = row_time and limit < drive_format(self._panel.driver.drive_bits).max
        if plan is None or not (ramps or capped):
            # The last set of a ramp may keep the driver busy until the frame has begun.
            busy = self._lead + self._pace.show + self._pace.rest if self._ramp else 0
            self._ramp, making = None, crossing_clocks(self._panel) + busy * (self._frames > 1)
            return self._stepped(drive, making, _DUE_CLOCKS)

        # Drive codes that bypassed the ramp have left it no state to start from.
        ramp, known = self._ramp or Ramp(self._panel, plan, drive), self._ramp is not None
        self._ramp = ramp
        ramp.aim(drive)
        steps = config["steps"].reshape(plan.updates, -1, self._panel.backlight.rows)
        if not (ramps and known):
            steps = np.full_like(steps, pack_step(0, 0, True))
        sets = (ramp.update(step, config["fill"], limit if known else None) for step in steps)
        if not ramps:
            making = making_clocks(self._panel, plan.updates)
            return self._stepped(next(sets), making, _DUE_CLOCKS + 1)
        first = plan.first + _DUE_CLOCKS + 1
        return [Update(first + n * plan.interval, codes) for n, codes in enumerate(sets)]

    def _stepped(self, drive: Ints, making: int, latency: int) -> list[Update]:
        """One set, `driver.delay` after the first pixel: all at once, or row by row."""
        earliest = latest = self.config["delay"] + latency
        if earliest >= (next_duties := self._frame - self._lead):
            earliest, latest = next_duties, next_duties + SLACK_CLOCKS
        # The first dimmed frame's set is offered only when its first pixel has left.
        offered = max(making - self._lead, _DUE_CLOCKS + 1 if self._frames == 1 else 0)
        latest = max(latest, offered + self._pace.fill)
        if not (row_time := self.config.get("row_time")):
            return [Update(latest, drive, latest - earliest)]
        assert self._last is not None
        mixes = (np.vstack([drive[: row + 1], self._last[row + 1 :]]) for row in range(len(drive)))
        return [
            Update(latest + n * row_time, mix, latest - earliest) for n, mix in enumerate(mixes)
        ]
