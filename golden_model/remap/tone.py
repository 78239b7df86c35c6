"""The tone stage: grey levels remapped by a curve that follows the frame's histogram."""

import numpy as np

from ...spec.formats import FACTOR, RATE, Ints
from ...spec.panel import Panel
from ...spec.panel.sections.curves import TONE_MODES
from ...spec.remap.tone import BIN_BITS, BINS, TONE_STAGE, share_scale
from ..lib.levels import level_of, mix
from ..stage import RemapStage

_IDENTITY = np.arange(BINS + 1) * (FACTOR.one // BINS)


class Tone(RemapStage):
    """Maps R, G and B through one curve, which eases towards the one that each frame asks for."""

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
        bins = level_of(frame) >> self._panel.lcd.bits - BIN_BITS
        before, factor, after = share_scale(self._panel)
        self._shares = (np.bincount(bins.ravel(), minlength=BINS) >> before) * factor >> after

    def update(self) -> None:
        mode = dict(enumerate(TONE_MODES)).get(self.config["mode"], "off")
        target = self._target(mode)
        if self._knots is None or mode == "off":
            self._knots = target
        else:
            self._knots = mix(self._knots, target, self.config["rate"])

    def _target(self, mode: str) -> Ints:
        if mode == "off":
            return _IDENTITY
        if mode == "equalise":
            return mix(_IDENTITY, self._equalised(), self.config["strength"])
        weight = {"exp": 0, "log": RATE.one, "auto": self._darkness()}[mode]
        return mix(self.config["exp"], self.config["log"], weight)

    def _equalised(self) -> Ints:
        """The cumulative histogram, with what is clipped off shared among all bins."""
        clipped = np.minimum(self._shares, self.config["clip"])
        rises = clipped * BINS - clipped.sum()
        return _IDENTITY + (np.cumsum([0, *rises]) >> BIN_BITS)

    def _darkness(self) -> int:
        """1 less the histogram's centre of weight, as a RATE: the area under its running sum."""
        area = int(np.cumsum(self._shares).sum()) - FACTOR.one // 2
        return area >> BIN_BITS + FACTOR.shift - RATE.shift

    def _expand(self, knots: Ints) -> Ints:
        """The output for every code. White takes the last knot, so that it can stay white."""
        bits, top = self._panel.lcd.bits, self._panel.max_code
        segments, weights = np.divmod(np.arange(top + 1) * RATE.one >> bits - BIN_BITS, RATE.one)
        weights[top] = RATE.one
        values, drop = mix(knots[segments], knots[segments + 1], weights), FACTOR.shift - bits
        return np.minimum(values + (1 << drop - 1) >> drop, top)
