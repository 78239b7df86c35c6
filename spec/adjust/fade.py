"""The constants of the power limit's fade, which is built on panels with peak boost.

Scaling all duties at once would make a still part of the picture jump when another part lights up.
The fade takes light away and gives it back in small steps. See docs/theory/boost.md.
"""

from math import ceil, log2

from ..formats import FACTOR
from ..panel import Panel

_MAX_STEP = 2.5
"""The largest change of the panel's peak that a fade may make in one frame, in L*."""

MIN_RISE = FACTOR.one >> 10
"""This is added to each step of a rising gain. A gain of 0 could not rise without it."""

NEW_LIGHT_BITS = 1
"""While a limit acts, a rise by 1/2 or more counts as new content, which is not faded in."""


def fade_bits(panel: Panel) -> int:
    """A drive fades by 1 / 2 ** fade_bits per frame: 1/32, or less on a very bright panel.

    With a range of rates, that is the step of the longest frame.
    """
    # L* + 16 is proportional to the cube root of the light, so its relative change is a third of
    # the light's.
    lightness = 116 / panel.white ** (1 / 3)
    return max(ceil(log2(lightness / 3 / _MAX_STEP)), 5)
