"""The section `[boost]`, which gives the backlight's thermal limits."""

from dataclasses import dataclass

from ..schema import Real, key

_DUTY = Real(1 / 16, 1)


@dataclass(frozen=True)
class BoostSection:
    """Peak boost, which lets a cool backlight exceed its sustained limits for a while. Setting
    either limit builds it in.
    """

    limit: float | None = key(
        None, _DUTY, "The mean duty that the backlight can sustain indefinitely."
    )
    time_s: float = key(8.0, Real(0.01, 600), "Thermal time constant of the whole panel.")
    zone_limit: float | None = key(None, _DUTY, "The duty that one LED can sustain indefinitely.")
    zone_time_s: float = key(4.0, Real(0.01, 60), "Thermal time constant of one LED.")
