"""That each set of the LED drive reaches the LEDs, and on time. Clocks count from power-up."""

import numpy as np

from ...golden_model.leds.drive import Update
from ...golden_model.leds.pwm import phases
from ...spec.panel import Panel
from ..devices.led_base import LedChips
from ..devices.leds import PwmLeds
from .expect import expect

_LAG_CLOCKS = 12
"""From when a set is due until the pins show it."""


class RecordedPwm(PwmLeds):
    """`changes` has the time and the levels of each."""

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.changes: list[tuple[float, int]] = []

    def react(self, events: set[str]) -> None:
        super().react(events)
        self.changes.append((self.time_ns, self.levels["pwm"]))


def check_latches(panel: Panel, chips: LedChips, updates: list[Update]) -> None:
    """There is a latch for each update, and no other."""
    clocked = [(round(ns * panel.host.clock_mhz / 1000), codes) for ns, codes in chips.latches]
    latches = [latch for latch in clocked if latch[0] >= updates[0].clock]
    expect(0 <= len(updates) - len(latches) <= 1, "the chips do not latch each set once")
    for (clock, codes), update in zip(latches, updates, strict=False):
        expect(0 <= clock - update.clock <= _LAG_CLOCKS, f"the latch at {clock} is out of time")
        expect(np.array_equal(codes, update.drive), f"the latch at {clock} has other duties")


def check_pulses(panel: Panel, leds: RecordedPwm, updates: list[Update], end: int) -> None:
    """The pins start their periods in turn, and each is high for the duty that held by then."""
    period, due = (1 << panel.driver.drive_bits) - 1, [update.clock for update in updates]
    sets = np.array([update.drive.ravel() for update in updates])
    times, words = map(np.array, zip(*leds.changes, strict=True))
    clocks = np.append(np.rint(times * panel.host.clock_mhz / 1000), end)
    first = clocks[np.argmax(words & 1)]
    for pin, phase in enumerate(phases(sets.shape[1], panel.driver.drive_bits)):
        starts = np.arange(first + phase, end, period)
        starts = starts[starts >= due[0] + _LAG_CLOCKS]
        lit = np.cumsum(np.append(0, np.diff(clocks) * (words >> pin & 1)))
        widths = np.diff(np.interp(starts, clocks, lit))
        held = [np.searchsorted(due, starts[:-1] - lag, "right") - 1 for lag in (0, _LAG_CLOCKS)]
        expect((widths == sets[held, pin]).any(axis=0).all(), f"pin {pin} has a wrong pulse")
