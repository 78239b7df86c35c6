"""Checks that each update of the LED drive reaches the LEDs, with the right codes and on time.

Times are in system clocks since power-up.
"""

import numpy as np

from ...golden_model.leds.drive import Update
from ...golden_model.leds.pwm import phases
from ...spec.panel import Panel
from ...spec.places import led_places
from ..devices.led_base import LedChips
from ..devices.leds import PwmLeds
from .require import require

_LAG_CLOCKS = 12
"""The longest delay from the time at which an update is due until the pins show it."""


class RecordedPwm(PwmLeds):
    """A model of PWM-driven LEDs that records each change of the pins as (time in ns, levels)."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.changes: list[tuple[float, int]] = []

    def react(self, events: set[str]) -> None:
        super().react(events)
        self.changes.append((self.time_ns, self.levels["pwm"]))


def check_latches(panel: Panel, chips: LedChips, updates: list[Update]) -> None:
    """Require the driver chips to latch each update exactly once, and nothing else.

    The last update may still be on its way.
    """
    clocked = [(round(ns * panel.host.clock_mhz / 1000), codes) for ns, codes in chips.latches]
    latches = [latch for latch in clocked if latch[0] >= updates[0].clock]
    require(0 <= len(updates) - len(latches) <= 1, "the chips do not latch each update once")
    for (clock, codes), update in zip(latches, updates, strict=False):
        require(0 <= clock - update.clock <= _LAG_CLOCKS, f"the latch at {clock} is mistimed")
        require(np.array_equal(codes, update.drive), f"the latch at {clock} has wrong codes")


def check_pulses(panel: Panel, leds: RecordedPwm, updates: list[Update], end: int) -> None:
    """Require each PWM pulse to have the width of the update in force when its period began.

    The pins begin their periods at staggered phases. `end` is the clock at which the record ends.
    """
    period, update_clocks = (1 << panel.driver.drive_bits) - 1, [update.clock for update in updates]
    sets = np.array([update.drive[led_places(panel).present].ravel() for update in updates])
    times, words = map(np.array, zip(*leds.changes, strict=True))
    clocks = np.append(np.rint(times * panel.host.clock_mhz / 1000), end)
    first = clocks[np.argmax(words & 1)]
    for pin, phase in enumerate(phases(sets.shape[1], panel.driver.drive_bits)):
        starts = np.arange(first + phase, end, period)
        starts = starts[starts >= update_clocks[0] + _LAG_CLOCKS]
        high_clocks = np.cumsum(np.append(0, np.diff(clocks) * (words >> pin & 1)))
        widths = np.diff(np.interp(starts, clocks, high_clocks))
        current_updates = [
            np.searchsorted(update_clocks, starts[:-1] - lag, "right") - 1
            for lag in (0, _LAG_CLOCKS)
        ]
        require(
            (widths == sets[current_updates, pin]).any(axis=0).all(), f"pin {pin} has a wrong pulse"
        )
