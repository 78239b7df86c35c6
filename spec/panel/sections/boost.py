"""The panel file's keys for peak boost."""

from dataclasses import dataclass

from ..schema import Real, key

_DUTY = Real(1 / 16, 1)


@dataclass(frozen=True)
class BoostSection:
    """What the backlight can sustain. While it is cool it may give more. Either limit builds it."""

    limit: float | None = key(None, _DUTY, "The mean duty that can be kept up for ever.")
    time_s: float = key(8.0, Real(0.01, 600), "The time constant with which the whole panel warms.")
    zone_limit: float | None = key(None, _DUTY, "The duty that one LED can keep up for ever.")
    zone_time_s: float = key(4.0, Real(0.01, 60), "The time constant with which one LED warms.")
