"""The blur of a moving edge, as an eye that tracks it sees it.

The picture stands still from one frame to the next while the eye moves on. Light therefore falls
behind the edge's true place by the speed times its *age*, the time since its row was written.
Every frame is taken to be a new picture.
"""

from math import log
from typing import NamedTuple

import numpy as np

from ...spec.formats import Floats

_SETTLED = 8
"""The time constants after which the liquid crystal shows nothing more of a picture."""


class Blur(NamedTuple):
    """What one place on the screen does to a moving edge."""

    ms: float
    """The length of the one even flash that would blur as much. Times the speed, it is a width."""
    ghost: float
    """The share of the light that shows earlier pictures, since the liquid crystal is slow."""
    smear: Floats
    """The share of the light that has each age, in the light's own steps, the ghost included."""


def blur(light: Floats, step_ms: float, written: Floats, response_ms: float) -> Blur:
    """Measure the blur under a backlight, at a place that is rewritten at the times `written`.

    There must be at least two of those. Only the light between the first and the last counts.
    """
    ms = (np.arange(len(light)) + 0.5) * step_ms
    inside = (written[0] <= ms) & (ms < written[-1])
    ms, share = ms[inside], light[inside] / (light[inside].sum() or 1)
    frame = np.searchsorted(written, ms, "right") - 1
    age = ms - written[frame]
    # An even flash has a variance of a twelfth of its length squared, and so has each step.
    width = np.sqrt(12 * share @ (age - share @ age) ** 2 + step_ms**2)

    lengths, lag = np.diff(written), max(response_ms / log(9), 1e-6)
    ghost = share @ np.exp(-age / lag)
    reach = lengths.max() + _SETTLED * lag
    smear, unexplained = np.zeros(int(reach / step_ms) + 1), share
    while age.min() < reach:
        older = share * np.exp(-age / lag)
        steps = np.minimum(age / step_ms, len(smear) - 1).astype(int)
        smear += np.bincount(steps, unexplained - older, len(smear))
        frame, unexplained = frame - 1, older
        age = age + lengths[frame % len(lengths)]
    return Blur(float(width), float(ghost), smear)
