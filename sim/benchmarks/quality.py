"""Compares every dimming mode with the published zone rules and the offline optimiser."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from statistics import fmean, geometric_mean

from tqdm import tqdm

from ...golden_model.core import Model, Shown
from ...spec.formats import Ints
from ...spec.panel import Panel
from ..engine.playback import in_each_mode, play
from ..engine.settling import hold
from ..media import scene_source
from ..media.scenes import SCENES
from ..score.metrics import Score, score
from ..score.optics import Optics, brightness_of
from .material import filling, photographs
from .yardsticks import cost_ratios, without_heat, yardsticks

_STILLS = (
    *("night", "subtitles", "stars", "letterbox", "credits", "cursor", "moving-box"),
    *("patch", "corners", "checkerboard", "near-black", "primaries"),
)
_CLIPS = ("moving-box", "credits", "subtitle-flicker", "fade")
_CLIP_FRAMES, _START_UP = 24, 4
_HIGHER_PRICES = (1, 10)

Method = tuple[str, str]
"""A method's kind ("mode", "rule" or "offline") and its name."""
OPTIMISER = ("offline", "optimiser")


@dataclass(frozen=True)
class Result:
    """One method's mean scores over a group of pictures."""

    method: Method
    power: float
    error: float
    clipping: float
    cost_ratios: tuple[float, float] | None
    """The method's cost over the optimiser's: the geometric mean, and the worst picture's."""


def measure_quality(panel: Panel, pictures: Sequence[Ints] = ()) -> dict[str, list[Result]]:
    """Score `pictures`, which are panel frames, or else the standard groups of pictures."""
    optics = Optics(panel := without_heat(panel))
    if pictures:
        return {"Pictures": _stills(optics, list(pictures))}
    groups = {
        "Photographs": _stills(optics, [next(filling(path, panel)) for path in photographs()]),
        "Scenes": _stills(optics, [SCENES[name].frame(panel) for name in _STILLS]),
        "Moving scenes": _clips(optics),
    }
    return {name: results for name, results in groups.items() if results}


def _stills(optics: Optics, frames: list[Ints]) -> list[Result]:
    scores, panels = defaultdict(list), dict(_modes(optics.panel))
    for frame in tqdm(frames, unit=" pictures", leave=False, disable=None):
        for method, panel in panels.items():
            scores[method].append(score_shown(optics, frame, hold(panel, frame).shown))
        references = yardsticks(optics, frame)
        for rule, one in references.rules.items():
            scores["rule", rule].append(one)
        scores[OPTIMISER].append(references.optimiser)
    return [
        _result(method, method_scores, scores[OPTIMISER])
        for method, method_scores in scores.items()
    ]


def _clips(optics: Optics) -> list[Result]:
    results = []
    for mode, panel in in_each_mode(optics.panel).items():
        scores = []
        for name in _CLIPS:
            steps = play(Model(panel), scene_source(SCENES[name], panel, _CLIP_FRAMES))
            scores += [score_shown(optics, *step) for step in islice(steps, _START_UP, None)]
        results.append(_result(("mode", mode), scores))
    return results


def _modes(panel: Panel) -> Iterator[tuple[Method, Panel]]:
    for mode, variant in in_each_mode(panel).items():
        yield ("mode", mode), variant
        for price in _HIGHER_PRICES if mode == "optimal" else ():
            solver = replace(variant.solver, power_price=price)
            yield ("mode", f"{mode}, price {price}"), replace(variant, solver=solver)


def score_shown(optics: Optics, frame: Ints, shown: Shown) -> Score:
    """Score the controller's output for one frame."""
    optics = optics.at(brightness_of(optics.panel, shown))
    return score(optics, frame, shown.duty, optics.shown(shown.duty, shown.pixels))


def _result(method: Method, scores: list[Score], best: Sequence[Score] = ()) -> Result:
    ratios = cost_ratios(scores, best) if best else []
    return Result(
        method,
        power=fmean(one.power for one in scores),
        error=fmean(one.error for one in scores),
        clipping=fmean(one.clipping for one in scores),
        cost_ratios=(geometric_mean(ratios), max(ratios)) if ratios else None,
    )
