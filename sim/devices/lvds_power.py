"""What an LVDS panel asks of the order of its supply, its signal and its backlight."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from ...spec.panel.sections.lvds import LvdsSection

Change = tuple[float, int, int, int]
"""From a time in ms on: the levels of the supply, the signal's enable and the backlight."""


class PowerRules(NamedTuple):
    """The times of a data sheet, in ms."""

    settle: float
    """The least from the supply's rise to the signal."""
    warm: float
    """The least from the signal to the backlight."""
    rest: float
    """The least for which the supply stays off. The panel may have been on until time 0."""
    idle: float
    """The longest that the supply may be on with no signal."""

    @classmethod
    def of(cls, times: LvdsSection) -> "PowerRules":
        """Those that a panel file states, to within a hundredth."""
        return cls(
            settle=0.99 * times.signal_on_ms,
            warm=0.99 * times.backlight_on_ms,
            rest=0.99 * times.rest_ms,
            idle=1.01 * max(times.signal_on_ms, times.supply_off_ms),
        )

    def violations(self, changes: Iterable[Change]) -> Iterator[str]:
        """The last of `changes` may repeat the levels, to mark the end."""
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
