"""A checker for an LVDS panel's power sequence.

The supply must come on first, then the LVDS signal and then the backlight. They must go off in the
reverse order.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from ...spec.panel.sections.lvds import LvdsSection

Change = tuple[float, int, int, int]
"""A time in ms, and the levels from then on of the supply, signal and backlight enables."""


class PowerRules(NamedTuple):
    """The power-sequence times of a panel's data sheet, in ms."""

    settle: float
    """The minimum time from switching the supply on to starting the signal."""
    warm: float
    """The minimum time from starting the signal to switching the backlight on."""
    rest: float
    """The minimum time for which the supply stays off. It may have been on until time 0."""
    idle: float
    """The maximum time for which the supply may be on without a signal."""

    @classmethod
    def of(cls, times: LvdsSection) -> "PowerRules":
        """The rules that a panel file's `[lvds]` section states, with a tolerance of 1%."""
        return cls(
            settle=0.99 * times.signal_on_ms,
            warm=0.99 * times.backlight_on_ms,
            rest=0.99 * times.rest_ms,
            idle=1.01 * max(times.signal_on_ms, times.supply_off_ms),
        )

    def violations(self, changes: Iterable[Change]) -> Iterator[str]:
        """Yield a message, with its time, for each rule that `changes` breaks.

        All three levels start low. The last change may repeat the levels, to mark the end of the
        recording.
        """
        supply_since = signal_since = 0.0
        for (_, *before), (now, supply, signal, backlight) in pairwise([(0, 0, 0, 0), *changes]):
            had_supply, had_signal, had_backlight = before
            supplied_for = now - supply_since if had_supply else 0
            signalled_for = now - signal_since if had_signal else 0
            idle_for = 0 if had_signal else min(supplied_for, now - signal_since)
            broken = {
                "a signal with no supply": signal > supply,
                "a backlight with no signal": backlight > signal,
                "too short a rest": supply > had_supply and now - supply_since < self.rest,
                "too early a signal": signal > had_signal and supplied_for < self.settle,
                "too early a backlight": backlight > had_backlight and signalled_for < self.warm,
                "too long with no signal": idle_for > self.idle,
            }
            yield from (f"{now:g} ms: {rule}" for rule, found in broken.items() if found)
            supply_since = supply_since if supply == had_supply else now
            signal_since = signal_since if signal == had_signal else now
