"""Sharing out a limited budget of drive so that no light steps."""

import numpy as np

from ...spec.adjust.fade import LEAST_RISE, NEW_BITS, fade_bits
from ...spec.formats import FACTOR, Ints
from ...spec.panel import Panel


def fitting(budget: int, demand: int) -> int:
    """The FACTOR, of 1 at most, that brings `demand` within `budget`."""
    return budget * FACTOR.one // demand if demand > budget else FACTOR.one


class Fade:
    """Light that is already on is served first, and new light gets what is left."""

    def __init__(self, panel: Panel) -> None:
        self._bits = fade_bits(panel)
        self._gain = FACTOR.one
        """The share of its demand that every LED is heading for."""
        self._last: Ints = np.array(0)

    def apply(self, asked: Ints, budget: int) -> Ints:
        """Drive codes that are not over those `asked` for, and whose sum is within `budget`."""
        last, gain = self._last, self._gain
        scaled = asked * gain >> FACTOR.shift
        slowed = (gain < FACTOR.one) & (scaled < last + (last >> NEW_BITS))
        scaled = np.where(slowed, np.minimum(scaled, last + (last >> self._bits) + 1), scaled)
        goal = np.maximum(scaled, np.minimum(asked, last))
        kept = np.minimum(asked, (last << self._bits) - last >> self._bits)
        if (left := budget - int(kept.sum())) >= 0:
            base, rest = kept, goal - kept
        else:  # the limit itself has fallen faster than a fade, and it comes first
            base, rest, left = np.zeros_like(kept), kept, budget
        self._last = base + (rest * fitting(left, int(rest.sum())) >> FACTOR.shift)
        risen = gain + (gain >> self._bits) + LEAST_RISE
        self._gain = min(fitting(budget, int(asked.sum())), risen)
        return self._last
