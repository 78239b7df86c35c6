"""The section `[strobe]`, which pulses the backlight to reduce motion blur."""

from dataclasses import dataclass

from ..schema import Flag, Real, key


@dataclass(frozen=True)
class StrobeSection:
    """A scanning strobe, which lights each row of LEDs briefly once its pixels have settled. It
    reduces motion blur, at the cost of light and of flicker at the frame rate.
    """

    share: float = key(
        1.0,
        Real(0.02, 1),
        "Share of the time for which a row is lit, and so of the steady light. 1 is steady.",
    )
    switchable: bool = key(
        False, Flag(), "Build the strobe in although `share` is 1, so that a host can turn it on."
    )
