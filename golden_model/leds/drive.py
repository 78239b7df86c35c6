"""The timing of the LED drive: the updates of the LEDs that each frame causes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...spec.formats import Ints, drive_format
from ...spec.leds.driver import DRIVER_BLOCK, driver_pace, ramp_plan
from ...spec.leds.pace import (
    SLACK_CLOCKS,
    Raster,
    crossing_clocks,
    lead_clocks,
    making_clocks,
)
from ...spec.leds.ramp import pack_step
from ...spec.leds.steps import UNSCALED, Scale
from ...spec.panel import Panel
from ...spec.sensors.conditions import assumed
from ...spec.sensors.thermal import response_times
from ...spec.timing import FrameTime, Timing
from .pacer import Pacer
from .ramp import Ramp

_DUE_CLOCKS = 3
"""Clocks from the end of a delay until the driver acts. A set of the ramp takes one more."""


class Update(NamedTuple):
    """From `clock` on, the LEDs show `drive`."""

    clock: int
    drive: Ints
    slack: int = 0
    """Where a set may not be ready when it is due, it can come up to this much before `clock`."""
    scale: Scale = UNSCALED
    """The dimmer's scale on `drive`."""


class LedDrive:
    """The LED drive from reset. It counts system clocks.

    Each frame's `time` says how it arrives. Without it, the frame has the panel's own timing.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._plan, self._pace = panel, ramp_plan(panel), driver_pace(panel)
        self._timing, self._lead = timing, lead_clocks(panel, timing)
        self._pacer = self._plan and Pacer(self._plan, timing, panel.host.clock_mhz)
        self.block = DRIVER_BLOCK.block(panel, timing)
        self.config = self.block.config()
        self.bank = assumed(panel).bank
        """The bank of the ramp's table for the next frame, which the temperature chooses."""
        self._start = self._frames = 0
        self._coming: list[Update] = []
        self._last: Ints | None = None
        self._ramp: Ramp | None = None

    def write(self, member: str, value: ArrayLike) -> None:
        self.config[member] = self.block.checked(member, value)

    def frame(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        """The updates that a frame's duties cause, timed from its first pixel.

        The first frame's are the safe level. `limit` is the register `power.limit`.
        """
        drive = drive.astype(np.int64)
        if self._last is None:
            updates = [Update(0, drive)]
            self._ramp = Ramp(self._panel, self._plan, drive) if self._plan else None
        else:
            updates = self._updates(drive, limit, Raster.of(self._panel, self._timing, time))
        self._last = updates[-1].drive
        self._frames += 1
        return [update._replace(scale=scale) for update in updates]

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        """The updates from a frame's duties until the next one's, timed from the first frame."""
        updates = self.frame(drive, limit, time, scale)
        self._coming += [update._replace(clock=self._start + update.clock) for update in updates]
        self._start += Raster.of(self._panel, self._timing, time).length
        now = [update for update in self._coming if update.clock < self._start - self._lead]
        del self._coming[: len(now)]
        return now

    def _updates(self, drive: Ints, limit: int, raster: Raster) -> list[Update]:
        config, plan, pacer = self.config, self._plan, self._pacer
        row_time = config.get("row_time", 0)
        ramps = plan and config["ramp"] and not config["delay"] and not row_time
        capped = row_time and limit < drive_format(self._panel.driver.drive_bits).max
        if pacer and not ramps:
            pacer.rest()
        if not (plan and pacer and (ramps or capped)):
            # The last set of a ramp may keep the driver busy until the frame has begun.
            busy = self._lead + self._pace.show + self._pace.rest if self._ramp else 0
            self._ramp, making = None, crossing_clocks(self._panel) + busy * (self._frames > 1)
            return self._stepped(drive, raster, making, _DUE_CLOCKS)

        # Drive codes that bypassed the ramp have left it no state to start from.
        ramp, known = self._ramp or Ramp(self._panel, plan, drive), self._ramp is not None
        self._ramp = ramp
        ramp.aim(drive)
        banks, rows = len(response_times(self._panel)), self._panel.backlight.rows
        steps = config["steps"].reshape(banks, plan.updates, -1, rows)[self.bank]
        if not (ramps and known):
            steps = np.full_like(steps, pack_step(0, 0, True))
        fill, cap = config["fill"], limit if known else None
        if not ramps:
            codes, making = (
                ramp.update(steps[0], fill, cap),
                making_clocks(self._panel, plan.updates),
            )
            return self._stepped(codes, raster, making, _DUE_CLOCKS + 1)
        updates, due = [], plan.first + _DUE_CLOCKS + 1
        for start, part, wraps in pacer.frame(raster):
            if wraps:
                ramp.repeat()
            updates.append(Update(start + due, ramp.update(steps[part], fill, cap)))
        return updates

    def _stepped(self, drive: Ints, raster: Raster, making: int, latency: int) -> list[Update]:
        """One set, `driver.delay` after the first pixel: all at once, or row by row."""
        earliest = latest = self.config["delay"] + latency
        if earliest >= (next_duties := raster.length - self._lead):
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
