"""Simulates the display within a frame: the raster scan, the liquid crystal and the LED ramp.

The other scores treat a frame as if it appeared all at once. This module finds the transient errors
that arise when the LEDs and the liquid crystal change at different times.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from math import exp, log
from typing import NamedTuple

import numpy as np

from ...golden_model.core import Shown
from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ...spec.timing import FrameTime, Timing
from ..leds.waveform import Emitted
from .metrics import lightness
from .optics import Optics, brightness_of
from .steady import MeanDuties, steady_waveform

SNAPSHOTS = 4
"""The number of snapshots taken in a frame of the panel's own length."""

_STEPS = 8
"""The number of simulation steps from one snapshot to the next."""

_MIN_SAMPLES = 64
"""The fewest sampled pixels along each axis. Each zone also gets at least three."""

_EYE_MS = 1000 / 60
_ROUNDING_MS = 1e-6

_UNLIT = 2e-3
"""With less than this share of a steady backlight's light, a glance has missed the pulse."""


class Snapshot(NamedTuple):
    """The mean light over the glance that ends at `time`, which is in frames."""

    time: float
    light: Floats


def _stride(pixels: int, zones: int) -> int:
    """Choose an odd stride that divides the axis, so that each sample is central in its cell."""
    longest = max(1, pixels // max(_MIN_SAMPLES, 3 * zones))
    return max(stride for stride in range(1, longest + 1, 2) if pixels % stride == 0)


def glance_ms(panel: Panel, timing: Timing) -> float:
    """The time over which a snapshot is the mean: a frame, where frames have one length and light.

    Where they do not, it is at least the time over which the eye sums light.
    """
    own = 1000 / timing.refresh
    return max(own, _EYE_MS) if panel.video.min_refresh or panel.strobe.share < 1 else own


class _Part(NamedTuple):
    """The light of the time between two snapshots, and that of a backlight at full duty."""

    ms: float
    light: Floats
    full: Floats | float


class ScannedPanel:
    """Simulates an evenly spaced sample of the pixels through a run.

    Rows are written at the pace of the panel's own timing, however long a frame then lasts. Once
    the raster has written a pixel, its transmission approaches the new value exponentially.
    `slower` multiplies the response time that the panel file gives for the liquid crystal.

    A snapshot holds now more and now less of a strobe's pulses, which is no error of the dimming.
    Its light is therefore relative to that of a steady picture under the same pulses.
    """

    def __init__(self, panel: Panel, timing: Timing, slower: float = 1) -> None:
        lcd, backlight = panel.lcd, panel.backlight
        down, across = _stride(lcd.height, backlight.rows), _stride(lcd.width, backlight.columns)
        self.optics = Optics(panel, samples=(lcd.height // down, lcd.width // across))
        self._sampled = np.s_[down // 2 :: down, across // 2 :: across]
        self._own = FrameTime(1000 / timing.refresh)
        self._written = (np.arange(lcd.height)[self._sampled[0]] + 0.5) / timing.lines
        self.lag_ms = slower * lcd.response_ms / log(9)
        """The liquid crystal's time constant."""
        self.glance_ms = glance_ms(panel, timing)
        self._frames, self._time = 0, self._own
        self._parts: deque[_Part] = deque()
        self._duties, self._pulses = MeanDuties(), MeanDuties()
        self._strobe = None
        if panel.strobe.share < 1:
            self._strobe = steady_waveform(panel, iter(lambda: self._time, None))
        self._target: Floats
        self._transmission: Floats

    def sample(self, frame: Ints) -> Ints:
        return frame[self._sampled]

    def step(self, pixels: Ints, emitted: Emitted, time: FrameTime | None = None) -> list[Snapshot]:
        """Scan one frame of LCD codes. Snapshots begin once a whole glance has passed."""
        new = self.optics.transmission(self.sample(pixels))
        if self._frames == 0:
            self._target, self._transmission = new.copy("K"), new.copy("K")
        time = self._time = time or self._own
        parts = max(SNAPSHOTS, round(SNAPSHOTS * time.ms / self._own.ms))
        count = parts * _STEPS
        edges, step_ms = self._frames + np.arange(count + 1) / count, time.ms / count
        duties = self._duties.between(emitted, edges)
        written = self._written * self._own.ms * time.slowdown
        lines = np.searchsorted(written, (np.arange(count) + 0.5) * step_ms)
        decay = exp(-step_ms / self.lag_ms) if self.lag_ms else 0
        mean_decay = (1 - decay) * self.lag_ms / step_ms

        snapshots = []
        for part, full in enumerate(self._full_light(edges[::_STEPS])):
            light, steps = np.zeros_like(new), np.s_[part * _STEPS : (part + 1) * _STEPS]
            for field, line in zip(self.optics.fields(duties[steps]), lines[steps], strict=True):
                self._target[:line] = new[:line]
                remaining = self._transmission - self._target
                light += (self._target + remaining * mean_decay) * field
                self._transmission = self._target + remaining * decay
            self._parts.appendleft(_Part(time.ms / parts, light / _STEPS, full))
            if (seen := self._glance()) is not None:
                snapshots.append(Snapshot(self._frames + (part + 1) / parts, seen))
        self._target = new.copy("K")
        self._frames += 1
        return snapshots

    def _full_light(self, edges: Floats) -> Iterable[Floats | float]:
        """The share of a steady backlight's light that the strobe gives between `edges`."""
        if not self._strobe:
            return [1.0] * (len(edges) - 1)
        pulses = self._pulses.between(next(self._strobe), edges)
        steady = self.optics.fields(np.ones_like(pulses[:1]))
        # No LED need reach a hidden point.
        full = np.ones((len(pulses), *steady.shape[1:]), "f4")
        return np.divide(self.optics.fields(pulses), steady, out=full, where=steady > 0)

    def _glance(self) -> Floats | None:
        """The mean light of the last `glance_ms`, or None if so much time has not been lit."""
        left, weights = self.glance_ms, []
        for part in self._parts:
            if left > _ROUNDING_MS:
                weights.append(min(part.ms, left))
                left -= part.ms
        while len(self._parts) > len(weights):
            self._parts.pop()
        pairs = list(zip(weights, self._parts, strict=True))
        full = np.asarray(sum(ms * part.full for ms, part in pairs), "f4")
        if left > _ROUNDING_MS or full.min() < _UNLIT * self.glance_ms:
            return None
        light = sum(ms * part.light for ms, part in pairs) / full
        return self.optics.masked(self.optics.in_video_primaries(light))


@dataclass(frozen=True)
class Moment:
    """A snapshot, with each sub-pixel's transient error in L*."""

    time: float
    light: Floats
    error: Floats
    brightness: float

    @property
    def size(self) -> float:
        return float(np.abs(self.error).max())


class WorstMoment:
    """Finds the snapshot in which the LEDs and the liquid crystal are most out of step.

    A frame's intended light is that of its LCD codes under its own duties. A pixel may take any
    value between the intended values of the last few frames. Its transient error is the distance by
    which it leaves that range.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel = ScannedPanel(panel, timing)
        self.glance_ms, self.own_ms = self._panel.glance_ms, 1000 / timing.refresh
        # A glance begins in an earlier frame, whose rows partly show the one before that, and a
        # slow liquid crystal still shows older ones.
        self._memory_ms = self.glance_ms + self.own_ms + 8 * self._panel.lag_ms
        self._intended: deque[Floats] = deque()
        self._lengths: deque[float] = deque()
        self.too_bright = self.too_dark = 0.0
        self.moment: Moment | None = None

    def add(self, shown: Shown, emitted: Emitted, time: FrameTime | None = None) -> None:
        panel = self._panel
        optics = panel.optics.at(brightness_of(panel.optics.panel, shown))
        intended = panel.optics.shown(shown.duty, panel.sample(shown.pixels))
        while (
            self._lengths and sum(self._lengths) - self._lengths[0] > self._memory_ms - _ROUNDING_MS
        ):
            self._intended.popleft()
            self._lengths.popleft()
        self._intended.append(intended)
        self._lengths.append(time.ms if time else self.own_ms)
        low, high = reduce(np.minimum, self._intended), reduce(np.maximum, self._intended)
        for end, light in panel.step(shown.pixels, emitted, time):
            error = lightness(light, optics.white) - lightness(light.clip(low, high), optics.white)
            moment = Moment(end, light, error, optics.brightness)
            self.too_bright = max(self.too_bright, float(moment.error.max()))
            self.too_dark = max(self.too_dark, -float(moment.error.min()))
            if self.moment is None or moment.size > self.moment.size:
                self.moment = moment
