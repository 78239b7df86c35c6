"""The golden model of the knee's reach. spec/compensate/knee.py explains its terms."""

import numpy as np

from ...spec.admit.frame_rate import ONE_RATE, Elapsed
from ...spec.compensate.knee import (
    CLIPPED,
    DETAIL_WEIGHT,
    EASING,
    EASING_FRACTION,
    LASTING_RISE,
    SHORTFALL,
    SHORTFALL_SHIFT,
    knee_plan,
)
from ...spec.formats import Flags, Ints
from ...spec.panel import Panel


class Knee:
    """Follows, line by line, the worst shortfall of the lines that have many clipped pixels.

    A shortfall that earlier frames had too is *lasting*. It normally gets no knee, because the
    dimming method is then clipping on purpose. Under the power limit it does get one.
    """

    def __init__(self, panel: Panel) -> None:
        self._plan = knee_plan(panel)
        self._lasting, self._eases, self._eased = 0, panel.boosts, 0

    def line_shortfalls(self, pixels: Ints, lowest: Ints, hidden: Flags | None = None) -> Ints:
        """Each line's worst SHORTFALL, or 0 if few of its pixels are clipped.

        `lowest` is the lowest of each pixel's three depths. A `hidden` pixel is not clipped, and
        gives its neighbour no detail.
        """
        if hidden is not None:
            lowest = np.where(hidden, 0, lowest)
        worst = np.clip(~lowest.min(axis=1) >> SHORTFALL_SHIFT, 0, SHORTFALL.max)
        if worst.max() < CLIPPED:
            return np.zeros_like(worst)
        clipped = lowest < -(CLIPPED << SHORTFALL_SHIFT)
        red, green, blue = (pixels[:, 1:] != pixels[:, :-1]).transpose(2, 0, 1)
        differs = red | green | blue
        if hidden is not None:
            differs &= ~hidden[:, :-1]
        detailed = np.count_nonzero(clipped[:, 1:] & differs, axis=1)
        weight = np.count_nonzero(clipped, axis=1) + (DETAIL_WEIGHT - 1) * detailed
        return worst * (weight > self._plan.tolerated)

    def reaches(self, line_shortfalls: Ints, limited: bool, elapsed: Elapsed = ONE_RATE) -> Ints:
        """The reach for each line of a frame, in STOPS.

        As in the RTL, a line's reach depends only on the lines above it and on earlier frames.
        """
        followed = [0] * (len(line_shortfalls) + 1)
        for line, target in enumerate(line_shortfalls.tolist()):
            if (now := followed[line]) or target:
                followed[line + 1] = max(now - self._plan.fall, min(now + self._plan.rise, target))
        lasting, self._lasting = self._lasting, min(self._lasting + LASTING_RISE, max(followed))
        new = np.maximum(np.array(followed[:-1], np.int32) - lasting, 0)
        if self._eases:
            step = elapsed.portion_of(EASING << EASING_FRACTION)
            distance = (lasting * limited << EASING_FRACTION) - self._eased
            self._eased += min(max(distance, -step), step)
            eased = self._eased >> EASING_FRACTION
            return np.maximum(new * (not limited), eased) << SHORTFALL_SHIFT
        return new + lasting * limited << SHORTFALL_SHIFT
