"""Scores a run frame by frame and as a whole, beside no dimming and the zone maximum."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import sqrt
from operator import attrgetter
from statistics import fmean
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from PIL import Image

from ...golden_model.core import Shown
from ...spec.colour.video import panel_gamut
from ...spec.formats import Flags, Floats, Ints
from ...spec.panel import Panel
from .baselines import ZoneMaximum
from .metrics import Score, cost, lightness, score, target_lightness, wanted_light
from .optics import Optics, bands

_Result = TypeVar("_Result")

_ROUNDING = 1e-4
"""Two costs count as equal if they differ by less than this fraction."""


class _OfLastFrame(Generic[_Result]):
    """A function of a frame that keeps its last result, for which a report asks many times."""

    def __init__(self, work: Callable[[Ints], _Result]) -> None:
        self._work = work
        self._kept: tuple[Ints, _Result] | None = None

    def __call__(self, frame: Ints) -> _Result:
        kept = self._kept  # another thread may replace it
        if not kept or kept[0] is not frame:
            kept = self._kept = frame, self._work(frame)
        return kept[1]


class _Scorer:
    """Scores light against frames. A target that needs converting is kept for the next score."""

    def __init__(self, optics: Optics) -> None:
        self.optics, self._target = optics, _OfLastFrame(partial(target_lightness, optics))

    def __call__(self, frame: Ints, duty: Floats, light: Floats) -> Score:
        target = self._target(frame) if self.optics.panel.converts else None
        return score(self.optics, frame, duty, light, target)


class Undimmed:
    """The reference display, which has the same LCD and no local dimming.

    Every LED is at the master brightness. The colours are accurate and the tone mapping is the
    same, but nothing compensates for the LCD leakage. There is no boost: the LEDs stay at the duty
    that their heat and the power limit allow, and the tone curve ends at that luminance.
    """

    def __init__(self, scorer: _Scorer) -> None:
        self._scorer, self._optics = scorer, (optics := scorer.optics)
        panel = optics.panel
        self.light, self.score = _OfLastFrame(self._light), _OfLastFrame(self._score)
        brightness = panel.backlight.brightness
        limits = panel.backlight.power_limit, panel.boost.limit or 1, panel.boost.zone_limit or 1
        self.power = min(brightness, *limits)
        self._reach = self.power / brightness if self.power else 1
        self._duty = np.full((panel.backlight.rows, panel.backlight.columns), self.power)
        self._field = np.atleast_3d(optics.field(self._duty))
        self._uniform = bool(np.ptp(self._field) < 1e-6)

    def saving(self, duty: float) -> float:
        """Return the fraction of this display's power that a mean duty saves.

        It is negative while peak boost draws more than can be sustained.
        """
        return 1 - duty / self.power if self.power else 0.0

    def _light(self, frame: Ints) -> Floats:
        return self._transmission(frame) * self._field

    def _score(self, frame: Ints) -> Score:
        return self._scorer(frame, self._duty, self.light(frame))

    def error(self, frame: Ints) -> float:
        """Return `score(frame).error`. Under uniform light, a histogram of the codes is enough."""
        if not self._uniform or self._optics.panel.dithers or self._optics.panel.converts:
            return self.score(frame).error
        codes = np.arange(self._optics.panel.max_code + 1)
        light = self._transmission(codes) * self._field.flat[0]
        squares = (lightness(light) - lightness(wanted_light(self._optics, codes))) ** 2
        return sqrt(np.dot(_histogram(frame, len(codes)), squares) / frame.size)

    def _transmission(self, codes: Ints) -> Floats:
        optics, panel = self._optics, self._optics.panel
        wanted = panel.leak + (1 - panel.leak) * optics.target(codes, self._reach)
        if not panel.requantises:
            return wanted
        # The reference display has the same output steps, and the same noise if they are dithered.
        steps = np.arange(panel.max_output + 1)
        threshold = np.random.default_rng(0).random(codes.shape) if panel.dithers else 0.5
        fine = np.interp(wanted, optics.transmission(steps), steps)
        return optics.transmission((fine + threshold).astype(int))


def _histogram(frame: Ints, codes: int) -> Ints:
    if frame.dtype == np.uint8 and codes == 256 and frame.size % 4 == 0:
        # Pillow is several times as fast as NumPy, especially with four interleaved histograms.
        fours = Image.fromarray(frame.ravel("K").reshape(1, -1, 4))
        return np.reshape(fours.histogram(), (4, codes)).sum(axis=0)
    return np.sum([np.bincount(frame[band].ravel(), None, codes) for band in bands(frame)], axis=0)


class Luminance(NamedTuple):
    """The extremes of a displayed frame, in cd/m2."""

    brightest: float
    black: float | None
    """The mean of the pixels whose target is below the LCD leakage, if there are any."""


def light_in_nits(panel: Panel, light: Floats) -> Floats:
    """Convert relative RGB light to each pixel's luminance in cd/m2."""
    return light @ (panel_gamut(panel).to_xyz[1] * panel.peak).astype("f4")


class Viewer:
    """Holds the optics and the baselines of one panel, and builds each on first use."""

    def __init__(self, panel: Panel) -> None:
        self.panel, self._black = panel, _OfLastFrame(self._black_pixels)

    @cached_property
    def optics(self) -> Optics:
        return Optics(self.panel)

    @cached_property
    def scorer(self) -> _Scorer:
        return _Scorer(self.optics)

    @cached_property
    def undimmed(self) -> Undimmed:
        return Undimmed(self.scorer)

    @cached_property
    def zone_maximum(self) -> ZoneMaximum:
        return ZoneMaximum(self.optics)

    def see(self, frame: Ints, shown: Shown) -> "ViewedFrame":
        """Pair an input frame with the controller's output for it."""
        return ViewedFrame(self, frame, shown)

    def examine(self, seen: "ViewedFrame", work: Callable[["ViewedFrame"], _Result]) -> _Result:
        """Return `work(seen)`. `work` must be picklable, since `WorkerViewer` runs it remotely."""
        return work(seen)

    @property
    def local(self) -> "Viewer":
        """A viewer of the same panel that does its work in this process."""
        return self

    def luminance(self, frame: Ints, light: Floats) -> Luminance | None:
        """Measure a frame in cd/m2. Returns None if the panel file lacks `panel.peak_nits`."""
        if self.panel.lcd.peak_nits is None:
            return None
        nits, black = light_in_nits(self.panel, light), self._black(frame)
        return Luminance(float(nits.max()), float(nits[black].mean()) if black.any() else None)

    def _black_pixels(self, frame: Ints) -> Flags:
        return wanted_light(self.optics, frame).max(axis=2) < self.panel.leak


@dataclass(frozen=True)
class ViewedFrame:
    """One frame of a run. Its displayed light and its scores are computed on first use."""

    viewer: Viewer
    frame: Ints
    shown: Shown

    @cached_property
    def light(self) -> Floats:
        return self.viewer.optics.shown(self.shown.duty, self.shown.pixels)

    @cached_property
    def score(self) -> Score:
        return self.viewer.examine(self, attrgetter("_score"))

    @cached_property
    def _score(self) -> Score:
        return self.viewer.scorer(self.frame, self.shown.duty, self.light)

    @cached_property
    def undimmed_error(self) -> float:
        return self.viewer.examine(self, _undimmed_error)

    @property
    def worse_than_undimmed(self) -> bool:
        """Whether the frame's cost is higher than it would be without dimming."""
        undimmed = cost(self.undimmed_error, self.viewer.undimmed.power)
        return self.score.cost > undimmed * (1 + _ROUNDING)


def _undimmed_error(seen: ViewedFrame) -> float:
    return seen.viewer.undimmed.error(seen.frame)


def _zone_maximum(duty: Floats | None, seen: ViewedFrame) -> tuple[Score, Floats]:
    """Score the zone maximum under `duty`, and return its duties for the next frame too."""
    rule = seen.viewer.zone_maximum
    return rule.score(seen.frame, rule.first if duty is None else duty), rule.duty(seen.frame)


class Summary(NamedTuple):
    """One method's means over a clip, and the error of its worst frame."""

    power: float
    error: float
    cost: float
    worst: float


class Tally:
    """Accumulates the scores of a clip, in 29 bytes a frame, and keeps the worst frame.

    Its means are over time, so a long frame counts for more than a short one.
    """

    def __init__(self) -> None:
        self.power, self.error, self.undimmed_error, self.clipping = (array("f") for _ in range(4))
        self.worse_than_undimmed = bytearray()
        self.worst: tuple[int, ViewedFrame] | None = None
        """The frame with the largest error, and its index.

        The first frame is not dimmed, so it counts only if it is the only one.
        """
        self._rule_power, self._rule_error = array("f"), array("f")
        self._weights = array("f")
        self._rule_duty: Floats | None = None

    def __len__(self) -> int:
        return len(self.power)

    def add(self, seen: ViewedFrame, ms: float | None = None) -> None:
        """Take the next frame. Either every frame has a length, `ms`, or all are equally long."""
        if len(self) < 2 or (self.worst and seen.score.error > self.worst[1].score.error):
            self.worst = len(self), seen
        self._weights.append(ms or 1)
        self.power.append(seen.score.power)
        self.error.append(seen.score.error)
        self.undimmed_error.append(seen.undimmed_error)
        self.clipping.append(seen.score.clipping)
        self.worse_than_undimmed.append(seen.worse_than_undimmed)
        rule, self._rule_duty = seen.viewer.examine(seen, partial(_zone_maximum, self._rule_duty))
        self._rule_power.append(rule.power)
        self._rule_error.append(rule.error)

    @property
    def summaries(self) -> tuple[Summary, Summary, Summary]:
        """The summaries of the run, of no dimming, and of the zone maximum a frame late."""
        assert self.worst, "no frame was added"
        undimmed = [self.worst[1].viewer.undimmed.power] * len(self)
        return (
            self._summary(self.power, self.error),
            self._summary(undimmed, self.undimmed_error),
            self._summary(self._rule_power, self._rule_error),
        )

    @property
    def mean(self) -> Score:
        power, error, clipping = map(self._mean, (self.power, self.error, self.clipping))
        return Score(power, error, clipping, None)

    @property
    def mean_undimmed_error(self) -> float:
        return self._mean(self.undimmed_error)

    def _summary(self, power: Sequence[float], error: Sequence[float]) -> Summary:
        costs, worst = list(map(cost, error, power)), max(error[1:] or error)
        return Summary(self._mean(power), self._mean(error), self._mean(costs), worst)

    def _mean(self, values: Sequence[float]) -> float:
        return fmean(values, self._weights)
