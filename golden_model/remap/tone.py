"""The golden model of the tone stage. spec/remap/tone.py explains its curves and knots."""

import numpy as np

from ...spec.admit.frame_rate import has_range
from ...spec.formats import FACTOR, RATE, Ints
from ...spec.panel import Panel
from ...spec.panel.sections.curves import TONE_MODES
from ...spec.places import visible
from ...spec.remap.tone import BIN_BITS, BINS, TONE_STAGE, share_scale
from ..lib.levels import level_of, mix
from ..stage import RemapStage

_IDENTITY = np.arange(BINS + 1) * (FACTOR.one // BINS)


class Tone(RemapStage):
    """Maps R, G and B through one curve, which moves gradually towards each frame's target."""

    spec = TONE_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(panel)
        self._shares: Ints = np.zeros(BINS, np.int64)
        self._knots: Ints | None = None

    def apply(self, frame: Ints) -> Ints:
        if self._knots is None:
            return frame
        return self._expand(self._knots).astype(frame.dtype)[frame]

    def measure(self, frame: Ints) -> None:
        """Take the histogram of the levels, with each bin as its share of the picture."""
        bins = level_of(frame) >> self._panel.lcd.bits - BIN_BITS
        if self._panel.lcd.outline:
            bins = bins[visible(self._panel)]
        before, factor, after = share_scale(self._panel)
        self._shares = (np.bincount(bins.ravel(), minlength=BINS) >> before) * factor >> after

    def update(self) -> None:
        """Move the knots towards the target. The first curve and the mode `off` apply at once."""
        mode = dict(enumerate(TONE_MODES)).get(self.config["mode"], "off")
        target = self._target(mode)
        if self._knots is None or mode == "off":
            self._knots = target
        else:
            rate = self.config["rate"]
            if has_range(self._panel):
                rate = min(self.elapsed.over_span(rate, RATE.max), RATE.one)
            self._knots = mix(self._knots, target, rate)

    def _target(self, mode: str) -> Ints:
        """The knots that the last frame's histogram calls for in this mode."""
        if mode == "off":
            return _IDENTITY
        if mode == "equalise":
            return mix(_IDENTITY, self._equalised(), self.config["strength"])
        weight = {"exp": 0, "log": RATE.one, "auto": self._darkness()}[mode]
        return mix(self.config["exp"], self.config["log"], weight)

    def _equalised(self) -> Ints:
        """The cumulative histogram. Whatever is clipped off the bins is shared among them all."""
        clipped = np.minimum(self._shares, self.config["clip"])
        rises = clipped * BINS - clipped.sum()
        return _IDENTITY + (np.cumsum([0, *rises]) >> BIN_BITS)

    def _darkness(self) -> int:
        """1 less the histogram's centroid, as a RATE.

        That is the area under the cumulative histogram, which the RTL finds by additions alone.
        """
        area = int(np.cumsum(self._shares).sum()) - FACTOR.one // 2
        return area >> BIN_BITS + FACTOR.shift - RATE.shift

    def _expand(self, knots: Ints) -> Ints:
        """The output for every code. White takes the last knot exactly, so it can stay white."""
        bits, top = self._panel.lcd.bits, self._panel.max_code
        segments, weights = np.divmod(np.arange(top + 1) * RATE.one >> bits - BIN_BITS, RATE.one)
        weights[top] = RATE.one
        values, drop = mix(knots[segments], knots[segments + 1], weights), FACTOR.shift - bits
        return np.minimum(values + (1 << drop - 1) >> drop, top)
