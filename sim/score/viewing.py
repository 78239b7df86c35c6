"""Scores a run frame by frame and as a whole, beside no dimming and the zone maximum."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import inf, sqrt
from operator import attrgetter
from statistics import fmean
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from PIL import Image

from ...golden_model.core import Shown
from ...spec.colour.video import panel_gamut
from ...spec.formats import Flags, Floats, Ints, drive_format
from ...spec.panel import Panel
from ...spec.sensors.conditions import assumed
from .baselines import ZoneMaximum
from .metrics import Score, cost, lightness, score, target_lightness, wanted_light
from .optics import Optics, bands, brightness_of, mean_duty

_Result = TypeVar("_Result")

_ROUNDING = 1e-4
"""Two costs count as equal if they differ by less than this fraction."""

_FLASH = 1.2
"""A frame flashes if its backlight as a whole gives over so many times the picture's white."""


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

    def __call__(self, frame: Ints, duty: Floats, light: Floats, brightness: float) -> Score:
        # The target's L* is the same at every brightness but 0.
        target = self._target(frame) if self.optics.panel.converts and brightness else None
        return score(self.optics.at(brightness), frame, duty, light, target)

    @cached_property
    def full_field(self) -> Floats:
        """The visible light field with every LED at full duty: (height, width, colours)."""
        backlight = self.optics.panel.backlight
        field = self.optics.field(np.ones((backlight.rows, backlight.columns)))
        return np.atleast_3d(self.optics.masked(field))

    @cached_property
    def even_light(self) -> float | None:
        """The level of `full_field`, if that is uniform."""
        inside = self.optics.visible
        field = self.full_field if inside is None else self.full_field[inside]
        return float(field.flat[0]) if np.ptp(field) < 1e-6 else None


class Undimmed:
    """The reference display, which has the same LCD and no local dimming.

    Every LED is at the picture's brightness. The colours are accurate and the tone mapping is the
    same, but nothing compensates for the LCD leakage. There is no boost: the LEDs stay at the duty
    that their heat and the power limit allow, and the tone curve ends at that luminance.
    """

    def __init__(self, scorer: _Scorer, brightness: float) -> None:
        self._scorer, self._optics = scorer, (optics := scorer.optics.at(brightness))
        panel = optics.panel
        self.light, self.score = _OfLastFrame(self._light), _OfLastFrame(self._score)
        limits = panel.backlight.power_limit, panel.boost.limit or 1, panel.boost.zone_limit or 1
        derated = drive_format(panel.driver.drive_bits).decode(assumed(panel).cap)
        self.power = min(brightness, float(derated), *limits)
        self._reach = self.power / brightness if self.power else 1
        self._duty = np.full((panel.backlight.rows, panel.backlight.columns), self.power)

    def _light(self, frame: Ints) -> Floats:
        return self._transmission(frame) * (self._scorer.full_field * self.power)

    def _score(self, frame: Ints) -> Score:
        return self._scorer(frame, self._duty, self.light(frame), self._optics.brightness)

    def error(self, frame: Ints) -> float:
        """Return `score(frame).error`. Under uniform light, a histogram of the codes is enough."""
        optics, level = self._optics, self._scorer.even_light
        if level is None or optics.panel.dithers or optics.panel.converts:
            return self.score(frame).error
        codes = np.arange(optics.panel.max_code + 1)
        light, wanted = self._transmission(codes) * level * self.power, wanted_light(optics, codes)
        squares = (lightness(light, optics.white) - lightness(wanted, optics.white)) ** 2
        counts = _histogram(optics.masked(frame), len(codes))
        if optics.visible is not None:
            counts[0] -= frame.size - 3 * np.count_nonzero(optics.visible)
        return sqrt(np.dot(counts, squares) / counts.sum())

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


def saving(power: float, undimmed: float) -> float:
    """Return the fraction of the undimmed display's power that a mean duty saves.

    It is negative while peak boost draws more than can be sustained.
    """
    return 1 - power / undimmed if undimmed else 0.0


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
        self.undimmed_at = lru_cache(maxsize=1)(lambda level: Undimmed(self.scorer, level))
        """Gives the undimmed display at a brightness."""

    @cached_property
    def optics(self) -> Optics:
        return Optics(self.panel)

    @cached_property
    def scorer(self) -> _Scorer:
        return _Scorer(self.optics.at(1))

    @property
    def undimmed(self) -> Undimmed:
        """The undimmed display at the panel file's brightness."""
        return self.undimmed_at(self.panel.backlight.brightness)

    @cached_property
    def zone_maximum(self) -> ZoneMaximum:
        """The rule at full brightness. At any other, its duties scale and its error stays."""
        return ZoneMaximum(self.optics.at(1))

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
        return self.optics.masked(self.optics.target(frame).max(axis=2) < self.panel.leak)


@dataclass(frozen=True)
class ViewedFrame:
    """One frame of a run. Its displayed light and its scores are computed on first use."""

    viewer: Viewer
    frame: Ints
    shown: Shown

    @property
    def brightness(self) -> float:
        return brightness_of(self.viewer.panel, self.shown)

    @property
    def power(self) -> float:
        return mean_duty(self.viewer.panel, self.shown.duty)

    @property
    def undimmed(self) -> Undimmed:
        return self.viewer.undimmed_at(self.brightness)

    @cached_property
    def flash(self) -> float:
        """If the frame flashes, its mean backlight as a multiple of its brightness; else 0."""
        light = self.viewer.optics.mean_light(self.shown.duty)
        if light <= _FLASH * self.brightness:
            return 0
        return light / self.brightness if self.brightness else inf

    @cached_property
    def field(self) -> Floats:
        """The light behind the visible pixels."""
        return self.viewer.optics.masked(self.viewer.optics.field(self.shown.duty))

    @cached_property
    def light(self) -> Floats:
        return self.viewer.optics.through_lcd(self.field, self.shown.pixels)

    @cached_property
    def lamps(self) -> list[float]:
        """The least light behind each protected region, as a share of what white needs."""
        if not (self.viewer.panel.protect.regions and self.brightness):
            return []
        return self.viewer.examine(self, _lamps)

    @cached_property
    def score(self) -> Score:
        return self.viewer.examine(self, attrgetter("_score"))

    @cached_property
    def _score(self) -> Score:
        return self.viewer.scorer(self.frame, self.shown.duty, self.light, self.brightness)

    @cached_property
    def undimmed_error(self) -> float:
        return self.viewer.examine(self, _undimmed_error)

    @property
    def worse_than_undimmed(self) -> bool:
        """Whether the frame's cost is higher than it would be without dimming."""
        undimmed = cost(self.undimmed_error, self.undimmed.power, self.brightness)
        return self.score.cost > undimmed * (1 + _ROUNDING)


def _lamps(seen: ViewedFrame) -> list[float]:
    panel = seen.viewer.panel
    white = panel.white * seen.brightness * panel.correction.headroom
    return [float(seen.field[region.pixels].min()) / white for region in panel.protect.rectangles]


def _undimmed_error(seen: ViewedFrame) -> float:
    return seen.undimmed.error(seen.frame)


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
    """Accumulates the scores of a clip, in 37 bytes a frame, and keeps the worst frame.

    Its means are over time, so a long frame counts for more than a short one.
    """

    def __init__(self) -> None:
        self.power, self.error, self.undimmed_error, self.clipping = (array("f") for _ in range(4))
        self.undimmed_power, self.brightness = array("f"), array("f")
        self.worse_than_undimmed = bytearray()
        self.worst: tuple[int, ViewedFrame] | None = None
        """The frame with the largest error, and its index.

        The first frame is not dimmed, so it counts only if it flashes or is the only one.
        """
        self._rule_power, self._rule_error = array("f"), array("f")
        self._weights = array("f")
        self._rule_duty: Floats | None = None

    def __len__(self) -> int:
        return len(self.power)

    def add(self, seen: ViewedFrame, ms: float | None = None) -> None:
        """Take the next frame. Either every frame has a length, `ms`, or all are equally long."""
        if (
            not self.worst
            or (len(self) == 1 and not self.worst[1].flash)
            or seen.score.error > self.worst[1].score.error
        ):
            self.worst = len(self), seen
        self.brightness.append(seen.brightness)
        self.undimmed_power.append(seen.undimmed.power)
        self._weights.append(ms or 1)
        self.power.append(seen.score.power)
        self.error.append(seen.score.error)
        self.undimmed_error.append(seen.undimmed_error)
        self.clipping.append(seen.score.clipping)
        self.worse_than_undimmed.append(seen.worse_than_undimmed)
        rule, self._rule_duty = seen.viewer.examine(seen, partial(_zone_maximum, self._rule_duty))
        self._rule_power.append(rule.power * seen.brightness)
        self._rule_error.append(rule.error if seen.brightness else 0)

    @property
    def summaries(self) -> tuple[Summary, Summary, Summary]:
        """The summaries of the run, of no dimming, and of the zone maximum a frame late."""
        assert self.worst, "no frame was added"
        return (
            self._summary(self.power, self.error)._replace(worst=self.error[self.worst[0]]),
            self._summary(self.undimmed_power, self.undimmed_error),
            self._summary(self._rule_power, self._rule_error),
        )

    @property
    def mean(self) -> Score:
        power, error, clipping = map(self._mean, (self.power, self.error, self.clipping))
        return Score(power, error, clipping, None, self._mean(self.brightness))

    @property
    def mean_undimmed_error(self) -> float:
        return self._mean(self.undimmed_error)

    @property
    def mean_undimmed_power(self) -> float:
        return self._mean(self.undimmed_power)

    def _summary(self, power: Sequence[float], error: Sequence[float]) -> Summary:
        costs, worst = list(map(cost, error, power, self.brightness)), max(error[1:] or error)
        return Summary(self._mean(power), self._mean(error), self._mean(costs), worst)

    def _mean(self, values: Sequence[float]) -> float:
        return fmean(values, self._weights)
