"""Measures a panel at each frame rate that it takes: still grey, and the strobe's light."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...spec.formats import Floats
from ...spec.leds.strobe import USUAL_SHARE
from ...spec.panel import Panel
from ...spec.panel.sections.strobe import StrobeSection
from ...spec.timing import FrameTime, lowest_refresh, nominal_timing
from ...toolchain.markdown import table
from ..score.flicker import FLOOR_DB
from ..score.rhythm import RhythmScore, score_rhythm
from ..score.steady import PLACES
from .scan import EVENTS, Errors, play_event

_STEADY_RATES = (240, 165, 144, 120, 100, 85, 80, 75, 60, 48)
_SLOWDOWNS = (1.2, 2.4)
_OFF_RATE = (0.97, 1.03)
"""The line times that are tried on a panel without a range."""

_FRAMES = 160
_PLOTTED_MS = 110

Rhythms = dict[str, list[FrameTime]]


def grey_rhythms(panel: Panel) -> Rhythms:
    """The ends of the range, random rates within it, and slower pixel clocks."""
    shortest, longest = _ends(panel)
    rhythms = {_hertz(ms): [FrameTime(ms)] for ms in (shortest, longest)}
    if ranged := longest > shortest:
        rhythms |= _timed(dict([_random(shortest, longest)]))
    for factor in _SLOWDOWNS if ranged else _OFF_RATE:
        if not ranged or factor * shortest <= longest:
            name = f"{_hertz(factor * shortest)}, by lines {factor} times as long"
            rhythms[name] = [FrameTime(factor * shortest, factor)]
    return rhythms


def strobe_rhythms(panel: Panel) -> Rhythms:
    """Steady rates within the range, and the ways in which a source changes between them."""
    shortest, longest = _ends(panel)
    steady = [shortest, *(1000 / rate for rate in _STEADY_RATES), longest]
    lengths = {_hertz(ms): np.array([ms]) for ms in steady if shortest <= ms <= longest}
    if longest > shortest:
        fast, doubled = min(1.44 * shortest, longest), max(longest / 2, shortest)
        there_and_back = 1 - abs(np.linspace(-1, 1, _FRAMES // 2))
        lengths |= dict([_random(shortest, fast), _random(shortest, longest)])
        lengths |= {
            "A sweep through the range": shortest + (longest - shortest) * there_and_back,
            "Jumps between its ends": np.repeat([shortest, longest], [30, 10]),
            "Doubling at its lower end": np.repeat([longest, doubled], [10, 20]),
            "Its ends in turn": np.array([shortest, longest]),
        }
    return _timed(lengths)


def _ends(panel: Panel) -> tuple[float, float]:
    return 1000 / nominal_timing(panel).refresh, 1000 / lowest_refresh(panel)


def _hertz(ms: float) -> str:
    return f"{1000 / ms:.4g} Hz"


def _random(shortest: float, longest: float) -> tuple[str, Floats]:
    name = f"{1000 / longest:.4g} to {_hertz(shortest)} at random"
    return name, np.random.default_rng(0).uniform(shortest, longest, _FRAMES)


def _timed(lengths: Mapping[str, Floats]) -> Rhythms:
    return {name: list(map(FrameTime, rhythm.tolist())) for name, rhythm in lengths.items()}


def without_and_with_strobe(panel: Panel) -> tuple[Panel, Panel]:
    """The panel in steady light, and with its own strobe or else a usual one."""
    strobe = StrobeSection(share=panel.strobe.share if panel.strobe.share < 1 else USUAL_SHARE)
    return replace(panel, strobe=StrobeSection()), replace(panel, strobe=strobe)


def measure_grey(panel: Panel, engine: str = "model") -> dict[str, Errors]:
    """The errors of `bench scan` in each rhythm. `engine` runs the LED drive."""
    results = {}
    for name, rhythm in grey_rhythms(panel).items():
        times = cycle(rhythm)  # each event takes up where the last left off
        errors = [play_event(panel, event, times, engine) for event in EVENTS]
        results[name] = Errors(*np.max(errors, axis=0).tolist())
    return results


def measure_strobe(panel: Panel, engine: str = "model") -> dict[str, RhythmScore]:
    rhythms = strobe_rhythms(panel)
    return {name: score_rhythm(panel, times, engine) for name, times in rhythms.items()}


def strobe_table(results: Mapping[str, RhythmScore]) -> str:
    header = ("Frames", "Flicker, dB", "Blur, ms", "Of steady light's", "Ghost", "Mean light")
    rows = [
        [
            name,
            f"{score.flicker.db:.1f}" if score.flicker.db > FLOOR_DB else f"under {FLOOR_DB}",
            f"{score.blur_ms:.1f}",
            f"{score.blur_ms / score.unstrobed_ms:.2f}",
            f"{score.ghost:.1%}",
            " to ".join(dict.fromkeys(f"{end(score.light):.1%}" for end in (min, max))),
        ]
        for name, score in results.items()
    ]
    return table(header, rows, figures=True)


def plot_light(results: Mapping[str, RhythmScore], path: Path) -> None:
    """Plot each rhythm's light against time, with a grey line where a frame begins."""
    figure = Figure(figsize=(9, 0.8 + 1.1 * len(results)), dpi=110, layout="constrained")
    plots = figure.subplots(len(results), sharex=True, squeeze=False)[:, 0]
    for axes, (name, score) in zip(plots, results.items(), strict=True):
        trace = score.trace
        first = trace.frames_near(score.flicker.ms)[0]
        shown = (first <= trace.ms) & (trace.ms < first + _PLOTTED_MS)
        axes.vlines(trace.starts - first, 0, 1.05, color="0.85", linewidth=1)
        axes.plot(trace.ms[shown] - first, trace.light[shown], linewidth=1.2, label=list(PLACES))
        axes.set(xlim=(0, _PLOTTED_MS), ylim=(0, 1.05))
        axes.set_title(name, fontsize=10, loc="left")
    plots[-1].set_xlabel("Time, ms")
    figure.supylabel("Light, of a steady backlight's", fontsize=10)
    legend = plots[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper right", ncols=len(PLACES), frameon=False)
    figure.savefig(path)
