"""Scores a rhythm of frames by the flicker, the blur and the mean of a steady picture's light."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...spec.formats import Floats
from ...spec.panel import Panel
from ...spec.timing import FrameTime
from .blur import Blur, blur
from .flicker import Flicker, flicker
from .steady import STEP_MS, SteadyLight, steady_light


@dataclass(frozen=True)
class RhythmScore:
    """The figures of a rhythm. The lists have one for each of `steady.PLACES`."""

    trace: SteadyLight
    flicker: Flicker
    """That of the worst place."""
    blurs: list[Blur]
    unstrobed: list[Blur]
    """The blurs under a steady backlight, in the same frames."""
    light: list[float]
    """The mean light, as a share of a steady backlight's."""

    @property
    def blur_ms(self) -> float:
        return max(place.ms for place in self.blurs)

    @property
    def unstrobed_ms(self) -> float:
        return max(place.ms for place in self.unstrobed)

    @property
    def ghost(self) -> float:
        return max(place.ghost for place in self.blurs)


def score_rhythm(panel: Panel, times: Sequence[FrameTime], engine: str = "model") -> RhythmScore:
    """Play the frames through the panel's LED drive, and score the light that it gives."""
    return score_light(steady_light(panel, times, engine), panel.lcd.response_ms)


def score_light(trace: SteadyLight, response_ms: float) -> RhythmScore:
    def blurs(light: Floats) -> list[Blur]:
        places = zip(light.T, trace.written.T, strict=True)
        return [blur(place, STEP_MS, times, response_ms) for place, times in places]

    worst = max(flicker(place, STEP_MS) for place in trace.light.T)
    steady = blurs(np.ones_like(trace.light))
    return RhythmScore(trace, worst, blurs(trace.light), steady, trace.light.mean(axis=0).tolist())
