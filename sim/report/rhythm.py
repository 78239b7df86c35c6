"""Draws the report's light against time, and a moving bar as a tracking eye sees it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...spec.formats import Floats
from ...spec.panel import Panel
from ...spec.timing import FrameTime
from ..score.blur import Blur
from ..score.flicker import FLOOR_DB, LIMIT_DB
from ..score.rhythm import RhythmScore, score_rhythm
from ..score.steady import PLACES, STEP_MS
from . import views
from .pictures import uri

_LONGEST_MS = 30_000
"""So much of a run is followed."""

_SPEED = 1000
"""The bar's speed in pixels a second, at which a millisecond of blur is a pixel."""

_BARS = 3
"""The width of a picture, in widths of the bar."""

_WIDTH, _BAND, _RULE = 600, 44, 0.02
"""A picture's width, the height of each place's band in it, and the light of the line between."""


class RhythmPictures(NamedTuple):
    """What `rhythm.html` shows. Plots are SVG data in a 100 x 100 box."""

    score: RhythmScore
    frames: int
    """The number of the run's frames that were followed."""
    span: tuple[float, float]
    """The first and the last millisecond of the plot."""
    lines: dict[str, str]
    ticks: str
    seen: str
    unstrobed: str
    pixels: int
    """The width of both pictures in the panel's pixels."""
    speed: int = _SPEED
    limit_db: int = LIMIT_DB
    floor_db: int = FLOOR_DB


def rhythm_pictures(panel: Panel, times: Sequence[FrameTime]) -> RhythmPictures:
    frames = int(np.searchsorted(np.cumsum([time.ms for time in times]), _LONGEST_MS)) + 1
    score = score_rhythm(panel, times := times[:frames])
    trace, starts = score.trace, score.trace.frames_near(score.flicker.ms)
    first, last = starts[0], starts[-1]
    shown = (first <= trace.ms) & (trace.ms <= last)
    across = 100 * (trace.ms[shown] - first) / (last - first)
    lines = {name: _line(across, trace.light[shown, n]) for n, name in enumerate(PLACES)}
    ticks = "".join(f"M{100 * (start - first) / (last - first):.2f} 0V100" for start in starts)
    # The bar is just wide enough to reach white in steady light.
    bar = 1 + max(int(np.searchsorted(it.smear.cumsum(), 0.98)) for it in score.unstrobed)
    seen, unstrobed = _moving_bar(score.blurs, bar), _moving_bar(score.unstrobed, bar)
    pixels = round(_BARS * bar * STEP_MS * _SPEED / 1000)
    return RhythmPictures(score, len(times), (first, last), lines, ticks, seen, unstrobed, pixels)


def _line(across: Floats, light: Floats) -> str:
    """The points of a polyline, without those inside a level stretch."""
    down = (100 * (1 - light)).round(1)
    kept = np.ones(len(down), bool)
    kept[1:-1] = (down[1:-1] != down[:-2]) | (down[1:-1] != down[2:])
    return " ".join(f"{x:.2f},{y:z.1f}" for x, y in zip(across[kept], down[kept], strict=True))


def _moving_bar(places: Sequence[Blur], bar: int) -> str:
    """Draw a white bar, `bar` steps wide, that moves to the right at each place."""
    ages, lines = np.linspace(_BARS * bar, 0, _WIDTH) - bar / 2, []
    for place in places:
        smeared = np.convolve(place.smear, np.ones(bar))
        line = np.interp(ages, np.arange(len(smeared)), smeared, left=0, right=0)
        lines += [np.full(_WIDTH, _RULE), *[line] * _BAND]
    return uri(views.plain(np.array(lines[1:])[..., None]), "png")
