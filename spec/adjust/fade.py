"""The pace at which a limit takes light away and gives it back. See docs/theory/boost.md."""

from math import ceil, log2

from ..formats import FACTOR
from ..panel import Panel

_STEP = 2.5
"""The most by which a fade moves the panel's peak in a frame, in L*."""

LEAST_RISE = FACTOR.one >> 10
"""Added to each step of a rising gain, which could not otherwise leave 0."""

NEW_BITS = 1
"""While a limit acts, only a rise by half or more counts as new light, which does not fade in."""


def fade_bits(panel: Panel) -> int:
    """A light fades by 1 / 2 ** this of itself per frame: 1/32, or less on a very bright panel."""
    # L* + 16 goes with the cube root of the light, so it moves by a third of the light's share.
    lightness = 116 / panel.white ** (1 / 3)
    return max(ceil(log2(lightness / 3 / _STEP)), 5)
