"""What a viewer sees of a run, frame by frame and as a whole, beside its two rivals."""

from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import sqrt
from operator import attrgetter
from statistics import fmean
from typing import NamedTuple, TypeVar

import numpy as np
from PIL import Image

from ...golden_model.core import Shown
from ...spec.colour.video import panel_gamut
from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from .metrics import Score, cost, lightness, score, wanted_light
from .optics import Optics, bands
from .rivals import ZoneMaximum

_Result = TypeVar("_Result")

_ROUNDING = 1e-4
"""Costs that differ by less than this share are the same."""


class Undimmed:
    """An ordinary display with the same LCD: every LED at the master brightness, true colours
    with the same tone mapping, and nothing done about the leak.

    Its LEDs have no boost: they keep to what they can sustain, and its tone curve ends there.
    """

    def __init__(self, optics: Optics) -> None:
        panel, self._optics = optics.panel, optics
        brightness = panel.backlight.brightness
        self.power = min(brightness, panel.boost.limit or 1, panel.boost.zone_limit or 1)
        self._reach = self.power / brightness if brightness else 1
        self._duty = np.full((panel.backlight.rows, panel.backlight.columns), self.power)
        self._field = np.atleast_3d(optics.field(self._duty))
        self._even = bool(np.ptp(self._field) < 1e-6)

    def light(self, frame: Ints) -> Floats:
        return self._transmission(frame) * self._field

    def score(self, frame: Ints) -> Score:
        return score(self._optics, frame, self._duty, self.light(frame))

    def error(self, frame: Ints) -> float:
        """That of `score`. Under even light it follows from how often each code occurs."""
        if not self._even or self._optics.panel.dithers or self._optics.panel.converts:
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
        # It has the same steps, and the same grain if they are dithered.
        steps = np.arange(panel.max_output + 1)
        threshold = np.random.default_rng(0).random(codes.shape) if panel.dithers else 0.5
        fine = np.interp(wanted, optics.transmission(steps), steps)
        return optics.transmission((fine + threshold).astype(int))


def _histogram(frame: Ints, codes: int) -> Ints:
    if frame.dtype == np.uint8 and codes == 256 and frame.size % 4 == 0:
        # Pillow is several times as fast as NumPy, most of all with four counts that take turns.
        fours = Image.fromarray(frame.ravel("K").reshape(1, -1, 4))
        return np.reshape(fours.histogram(), (4, codes)).sum(axis=0)
    return np.sum([np.bincount(frame[band].ravel(), None, codes) for band in bands(frame)], axis=0)


class Luminance(NamedTuple):
    """In cd/m2."""

    brightest: float
    black: float | None
    """The mean of the pixels that ask for less than the leak, if there are any."""


def light_in_nits(panel: Panel, light: Floats) -> Floats:
    """Each pixel's luminance."""
    return light @ (panel_gamut(panel).to_xyz[1] * panel.peak).astype("f4")


class Viewer:
    """Sees the frames of one panel. It costs nothing until one is looked at."""

    def __init__(self, panel: Panel) -> None:
        self.panel = panel

    @cached_property
    def optics(self) -> Optics:
        return Optics(self.panel)

    @cached_property
    def undimmed(self) -> Undimmed:
        return Undimmed(self.optics)

    @cached_property
    def zone_maximum(self) -> ZoneMaximum:
        return ZoneMaximum(self.optics)

    def see(self, frame: Ints, shown: Shown) -> "Seen":
        return Seen(self, frame, shown)

    def examine(self, seen: "Seen", work: Callable[["Seen"], _Result]) -> _Result:
        """`work(seen)`. A `worker_viewer` has it done in another process, so it must pickle."""
        return work(seen)

    @property
    def local(self) -> "Viewer":
        """One that does its work in this process."""
        return self

    def luminance(self, frame: Ints, light: Floats) -> Luminance | None:
        """None unless the panel file gives `panel.peak_nits`."""
        if self.panel.lcd.peak_nits is None:
            return None
        nits = light_in_nits(self.panel, light)
        black = wanted_light(self.optics, frame).max(axis=2) < self.panel.leak
        return Luminance(float(nits.max()), float(nits[black].mean()) if black.any() else None)


@dataclass(frozen=True)
class Seen:
    """One frame of a run. Nothing is worked out before it is asked for."""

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
        return score(self.viewer.optics, self.frame, self.shown.duty, self.light)

    @cached_property
    def undimmed_error(self) -> float:
        return self.viewer.examine(self, _undimmed_error)

    @property
    def harmed(self) -> bool:
        """It costs more than it would without dimming."""
        undimmed = cost(self.undimmed_error, self.viewer.undimmed.power)
        return self.score.cost > undimmed * (1 + _ROUNDING)


def _undimmed_error(seen: Seen) -> float:
    return seen.viewer.undimmed.error(seen.frame)


def _zone_maximum(duty: Floats | None, seen: Seen) -> tuple[Score, Floats]:
    """Its score under the duties from the frame before, and its duties for the next."""
    rule = seen.viewer.zone_maximum
    return rule.score(seen.frame, rule.first if duty is None else duty), rule.duty(seen.frame)


class Summary(NamedTuple):
    """One way of lighting a clip: plain means over every frame, and the worst frame's error."""

    power: float
    error: float
    cost: float
    worst: float


def _summary(power: Sequence[float], error: Sequence[float]) -> Summary:
    worst = max(error[1:] or error)
    return Summary(fmean(power), fmean(error), fmean(map(cost, error, power)), worst)


class Tally:
    """The scores of a clip's frames, in 25 bytes each, and its worst frame."""

    def __init__(self) -> None:
        self.power, self.error, self.undimmed_error, self.clipping = (array("f") for _ in range(4))
        self.harmed = bytearray()
        self.worst: tuple[int, Seen] | None = None
        """The frame with the largest error. The first is not dimmed, and counts only if alone."""
        self._rule_power, self._rule_error = array("f"), array("f")
        self._rule_duty: Floats | None = None

    def __len__(self) -> int:
        return len(self.power)

    def add(self, seen: Seen) -> None:
        if len(self) < 2 or (self.worst and seen.score.error > self.worst[1].score.error):
            self.worst = len(self), seen
        self.power.append(seen.score.power)
        self.error.append(seen.score.error)
        self.undimmed_error.append(seen.undimmed_error)
        self.clipping.append(seen.score.clipping)
        self.harmed.append(seen.harmed)
        rule, self._rule_duty = seen.viewer.examine(seen, partial(_zone_maximum, self._rule_duty))
        self._rule_power.append(rule.power)
        self._rule_error.append(rule.error)

    @property
    def summaries(self) -> tuple[Summary, Summary, Summary]:
        """Of the run, of no dimming, and of the zone maximum a frame late."""
        assert self.worst, "no frame was added"
        undimmed = [self.worst[1].viewer.undimmed.power] * len(self)
        return (
            _summary(self.power, self.error),
            _summary(undimmed, self.undimmed_error),
            _summary(self._rule_power, self._rule_error),
        )

    @property
    def mean(self) -> Score:
        return Score(fmean(self.power), fmean(self.error), fmean(self.clipping), None)

    @property
    def mean_undimmed_error(self) -> float:
        return fmean(self.undimmed_error)
