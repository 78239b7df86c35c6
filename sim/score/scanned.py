"""Simulates the display within a frame: the raster scan, the liquid crystal and the LED ramp.

The other scores treat a frame as if it appeared all at once. This module finds the transient errors
that arise when the LEDs and the liquid crystal change at different times.
"""

from collections import deque
from dataclasses import dataclass
from functools import reduce
from math import ceil, exp, log
from typing import NamedTuple

import numpy as np

from ...golden_model.core import Shown
from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..leds.waveform import Emitted
from .metrics import lightness
from .optics import Optics

SNAPSHOTS = 4
"""The number of snapshots taken in each frame."""

_STEPS = 8
"""The number of simulation steps from one snapshot to the next."""

_MIN_SAMPLES = 64
"""The fewest sampled pixels along each axis. Each zone also gets at least three."""


class Snapshot(NamedTuple):
    """The mean light over the one frame period that ends at `time`, which is in frames."""

    time: float
    light: Floats


def _stride(pixels: int, zones: int) -> int:
    """Choose an odd stride that divides the axis, so that each sample is central in its cell."""
    longest = max(1, pixels // max(_MIN_SAMPLES, 3 * zones))
    return max(stride for stride in range(1, longest + 1, 2) if pixels % stride == 0)


class ScannedPanel:
    """Simulates an evenly spaced sample of the pixels through a run.

    Once the raster has written a pixel, its transmission approaches the new value exponentially.
    `slower` multiplies the response time that the panel file gives for the liquid crystal.
    """

    def __init__(self, panel: Panel, timing: Timing, slower: float = 1) -> None:
        lcd, backlight = panel.lcd, panel.backlight
        down, across = _stride(lcd.height, backlight.rows), _stride(lcd.width, backlight.columns)
        self.optics = Optics(panel, samples=(lcd.height // down, lcd.width // across))
        self._sampled = np.s_[down // 2 :: down, across // 2 :: across]
        self._written = (np.arange(lcd.height)[self._sampled[0]] + 0.5) / timing.lines
        self.lag = slower * lcd.response_ms / log(9) * timing.refresh / 1000
        """The liquid crystal's time constant, in frames."""
        self._frames = 0
        self._parts: deque[Floats] = deque(maxlen=SNAPSHOTS)
        self._time: Floats = np.zeros(0)
        self._duty: Floats
        self._target: Floats
        self._transmission: Floats

    def sample(self, frame: Ints) -> Ints:
        return frame[self._sampled]

    def step(self, pixels: Ints, emitted: Emitted) -> list[Snapshot]:
        """Scan one frame of LCD codes. Snapshots begin once a whole frame period has passed."""
        new = self.optics.transmission(self.sample(pixels))
        if self._frames == 0:
            self._target, self._transmission, self._duty = (
                new.copy("K"),
                new.copy("K"),
                emitted.duty[:0],
            )
        count = SNAPSHOTS * _STEPS
        edges = self._frames + np.arange(count + 1) / count
        fields = self.optics.fields(self._mean_duties(emitted, edges))
        lines = np.searchsorted(self._written, (np.arange(count) + 0.5) / count)
        decay = exp(-1 / (count * self.lag)) if self.lag else 0
        mean_decay = (1 - decay) * count * self.lag

        snapshots = []
        for part, (part_fields, part_lines) in enumerate(
            zip(np.split(fields, SNAPSHOTS), np.split(lines, SNAPSHOTS), strict=True), 1
        ):
            light = np.zeros_like(new)
            for field, written in zip(part_fields, part_lines, strict=True):
                self._target[:written] = new[:written]
                remaining = self._transmission - self._target
                light += (self._target + remaining * mean_decay) * field
                self._transmission = self._target + remaining * decay
            self._parts.append(light / count)
            if len(self._parts) == SNAPSHOTS:
                seen = self.optics.in_video_primaries(reduce(np.add, self._parts))
                snapshots.append(Snapshot(self._frames + part / SNAPSHOTS, seen))
        self._target = new.copy("K")
        self._frames += 1
        return snapshots

    def _mean_duties(self, emitted: Emitted, edges: Floats) -> Floats:
        """Return each LED's mean duty in each interval between consecutive `edges`."""
        self._time = np.concatenate([self._time[-1:], emitted.time])
        self._duty = np.concatenate([self._duty[-1:], emitted.duty])
        spans = np.clip([*self._time, np.inf], edges[:-1, None], edges[1:, None])
        return np.tensordot(np.diff(spans) / np.diff(edges)[:, None], self._duty, 1)


@dataclass(frozen=True)
class Moment:
    """A snapshot, with each sub-pixel's transient error in L*."""

    time: float
    light: Floats
    error: Floats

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
        # A snapshot overlaps three frames' codes, and a slow liquid crystal still shows older ones.
        self._intended: deque[Floats] = deque(maxlen=3 + ceil(8 * self._panel.lag))
        self.too_bright = self.too_dark = 0.0
        self.moment: Moment | None = None

    def add(self, shown: Shown, emitted: Emitted) -> None:
        panel, white = self._panel, self._panel.optics.panel.white
        intended = panel.optics.shown(shown.duty, panel.sample(shown.pixels))
        self._intended.append(lightness(intended, white))
        low, high = reduce(np.minimum, self._intended), reduce(np.maximum, self._intended)
        for time, light in panel.step(shown.pixels, emitted):
            seen = lightness(light, white)
            moment = Moment(time, light, seen - seen.clip(low, high))
            self.too_bright = max(self.too_bright, float(moment.error.max()))
            self.too_dark = max(self.too_dark, -float(moment.error.min()))
            if self.moment is None or moment.size > self.moment.size:
                self.moment = moment
