"""The section `[dimmer]`, which sets the brightness by day and by night."""

from dataclasses import dataclass

from ..schema import Flag, Whole, key

LONGEST_FADE_MS = 60_000


@dataclass(frozen=True)
class DimmerSection:
    """The dimmer, which keeps the picture true down to 1/10,000 of full brightness, and fades from
    one brightness to the next.
    """

    enabled: bool | None = key(
        None,
        Flag(),
        "Build the dimmer in. Default: true with a fade, a light sensor or `driver.min_pulse_ns`, "
        "or if `backlight.brightness` is between 0 and 1/32.",
    )
    rise_ms: int | None = key(
        None,
        Whole(0, LONGEST_FADE_MS),
        "Time of a fade to a higher brightness. Default: 0, or 500 with a light sensor.",
    )
    fall_ms: int | None = key(
        None,
        Whole(0, LONGEST_FADE_MS),
        "Time of a fade to a lower brightness. Default: `rise_ms`, or 4,000 with a light sensor.",
    )
