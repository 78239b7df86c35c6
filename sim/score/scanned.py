"""The display in real time: rows written one by one, a slow crystal, and LEDs that ramp."""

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

GLANCES = 4
"""In each frame. A glance is the mean light over the frame's time that ends with it."""

_STEPS = 8
"""From one glance to the next."""

_LEAST_SAMPLES = 64
"""Along each axis, and at least three in a zone."""


class Glance(NamedTuple):
    time: float
    light: Floats


def _stride(pixels: int, zones: int) -> int:
    """An odd one that divides the axis, so that each sample is the middle pixel of its cell."""
    longest = max(1, pixels // max(_LEAST_SAMPLES, 3 * zones))
    return max(stride for stride in range(1, longest + 1, 2) if pixels % stride == 0)


class ScannedPanel:
    """Follows an even sample of the pixels through a run.

    From when the raster passes it, a pixel's transmission nears its new value exponentially. The
    crystal takes `slower` times as long as the panel file says.
    """

    def __init__(self, panel: Panel, timing: Timing, slower: float = 1) -> None:
        lcd, backlight = panel.lcd, panel.backlight
        down, across = _stride(lcd.height, backlight.rows), _stride(lcd.width, backlight.columns)
        self.optics = Optics(panel, samples=(lcd.height // down, lcd.width // across))
        self._sampled = np.s_[down // 2 :: down, across // 2 :: across]
        self._written = (np.arange(lcd.height)[self._sampled[0]] + 0.5) / timing.lines
        self.lag = slower * lcd.response_ms / log(9) * timing.refresh / 1000
        """The crystal's time constant, in frames."""
        self._frames = 0
        self._parts: deque[Floats] = deque(maxlen=GLANCES)
        self._time: Floats = np.zeros(0)
        self._duty: Floats
        self._goal: Floats
        self._opening: Floats

    def sample(self, frame: Ints) -> Ints:
        return frame[self._sampled]

    def step(self, pixels: Ints, emitted: Emitted) -> list[Glance]:
        """Scan one frame's LCD codes. There are no glances until a frame's time has passed."""
        new = self.optics.transmission(self.sample(pixels))
        if self._frames == 0:
            self._goal, self._opening, self._duty = new.copy("K"), new.copy("K"), emitted.duty[:0]
        count = GLANCES * _STEPS
        edges = self._frames + np.arange(count + 1) / count
        fields = self.optics.fields(self._mean_duties(emitted, edges))
        lines = np.searchsorted(self._written, (np.arange(count) + 0.5) / count)
        left = exp(-1 / (count * self.lag)) if self.lag else 0
        mean_left = (1 - left) * count * self.lag

        glances = []
        for part, (own_fields, own_lines) in enumerate(
            zip(np.split(fields, GLANCES), np.split(lines, GLANCES), strict=True), 1
        ):
            light = np.zeros_like(new)
            for field, written in zip(own_fields, own_lines, strict=True):
                self._goal[:written] = new[:written]
                way = self._opening - self._goal
                light += (self._goal + way * mean_left) * field
                self._opening = self._goal + way * left
            self._parts.append(light / count)
            if len(self._parts) == GLANCES:
                seen = self.optics.in_video_primaries(reduce(np.add, self._parts))
                glances.append(Glance(self._frames + part / GLANCES, seen))
        self._goal = new.copy("K")
        self._frames += 1
        return glances

    def _mean_duties(self, emitted: Emitted, edges: Floats) -> Floats:
        """Between each two of these times."""
        self._time = np.concatenate([self._time[-1:], emitted.time])
        self._duty = np.concatenate([self._duty[-1:], emitted.duty])
        spans = np.clip([*self._time, np.inf], edges[:-1, None], edges[1:, None])
        return np.tensordot(np.diff(spans) / np.diff(edges)[:, None], self._duty, 1)


@dataclass(frozen=True)
class Moment:
    """A glance, and the L* by which each pixel strays from what the frames around it mean."""

    time: float
    light: Floats
    error: Floats

    @property
    def size(self) -> float:
        return float(np.abs(self.error).max())


class WorstMoment:
    """Finds where the LEDs and the crystal disagree most.

    A frame means its codes under its own duties. A pixel may pass from what one frame means to what
    the next does; it strays by as much as it leaves the range of the last few.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel = ScannedPanel(panel, timing)
        # A glance spans three frames' codes, and the crystal remembers older ones.
        self._meant: deque[Floats] = deque(maxlen=3 + ceil(8 * self._panel.lag))
        self.too_bright = self.too_dark = 0.0
        self.moment: Moment | None = None

    def add(self, shown: Shown, emitted: Emitted) -> None:
        panel, white = self._panel, self._panel.optics.panel.white
        meant = panel.optics.shown(shown.duty, panel.sample(shown.pixels))
        self._meant.append(lightness(meant, white))
        low, high = reduce(np.minimum, self._meant), reduce(np.maximum, self._meant)
        for time, light in panel.step(shown.pixels, emitted):
            seen = lightness(light, white)
            moment = Moment(time, light, seen - seen.clip(low, high))
            self.too_bright = max(self.too_bright, float(moment.error.max()))
            self.too_dark = max(self.too_dark, -float(moment.error.min()))
            if self.moment is None or moment.size > self.moment.size:
                self.moment = moment
