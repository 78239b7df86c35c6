"""How far beyond fully open the knee reaches, line by line."""

import numpy as np

from ...spec.compensate.knee import (
    DETAIL_WEIGHT,
    EASING,
    LASTING_RISE,
    SHORT,
    SHORTAGE,
    SHORTAGE_SHIFT,
    knee_plan,
)
from ...spec.formats import Ints
from ...spec.panel import Panel


class Knee:
    def __init__(self, panel: Panel) -> None:
        self._plan = knee_plan(panel)
        self._lasting, self._eases, self._eased = 0, panel.boosts, 0

    def asked(self, pixels: Ints, lowest: Ints) -> Ints:
        """From each pixel's lowest depth: each line's worst SHORTAGE, or 0 if few are short."""
        worst = np.clip(~lowest.min(axis=1) >> SHORTAGE_SHIFT, 0, SHORTAGE.max)
        if worst.max() < SHORT:
            return np.zeros_like(worst)
        short = lowest < -(SHORT << SHORTAGE_SHIFT)
        red, green, blue = (pixels[:, 1:] != pixels[:, :-1]).transpose(2, 0, 1)
        detailed = np.count_nonzero(short[:, 1:] & (red | green | blue), axis=1)
        weight = np.count_nonzero(short, axis=1) + (DETAIL_WEIGHT - 1) * detailed
        return worst * (weight > self._plan.few)

    def reaches(self, asked: Ints, limited: bool) -> Ints:
        """For each line of a frame, in STOPS. A line knows only what those above it asked."""
        followed = [0] * (len(asked) + 1)
        for line, goal in enumerate(asked.tolist()):
            if (now := followed[line]) or goal:
                followed[line + 1] = max(now - self._plan.fall, min(now + self._plan.rise, goal))
        lasting, self._lasting = self._lasting, min(self._lasting + LASTING_RISE, max(followed))
        new = np.maximum(np.array(followed[:-1], np.int32) - lasting, 0)
        if self._eases:
            self._eased += min(max(lasting * limited - self._eased, -EASING), EASING)
            return np.maximum(new * (not limited), self._eased) << SHORTAGE_SHIFT
        return new + lasting * limited << SHORTAGE_SHIFT
