"""Scores real video at the panel's frame rate, beside no dimming and the zone maximum.

Every figure is an arithmetic mean or a worst case. A geometric mean would let many good frames hide
a few very bad ones.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise, tee
from statistics import fmean
from typing import NamedTuple, TypeVar

from tqdm import tqdm

from ...golden_model.core import Model
from ...spec.errors import InputError
from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ..score.baselines import ZoneMaximum, full_duty, ideally_shown
from ..score.metrics import Score, score
from ..score.optics import Optics
from .vdp import Vdp
from .yardsticks import without_heat

_Item = TypeVar("_Item")

UNDIMMED, ZONE_MAXIMUM = "no dimming", "zone maximum, a frame late"

Clip = Callable[[], Iterable[Ints]]
"""A function that returns the clip's panel frames, from the start on every call."""


class _Displayed(NamedTuple):
    frame: Ints
    duty: Floats
    light: Floats


_Method = Callable[[Iterable[Ints]], Iterator[_Displayed]]
"""A dimming method, which yields the displayed light of each frame of a clip.

The first frame is left out, because no statistics precede it.
"""


@dataclass(frozen=True)
class ClipScore:
    """The scores of one method on one clip."""

    power: float
    error: float
    cost: float
    worse_than_undimmed: float
    """The fraction of the frames whose cost is worse than undimmed."""
    cost_ratio: float
    """The method's cost divided by the lower of the two baselines' costs."""
    worst_error: float
    worst_frame: int
    jod: float | None = None
    """ColorVideoVDP's score in just-objectionable differences, if it was requested."""


@dataclass(frozen=True)
class ClipResult:
    """The scores of one method on every clip. Clips have equal weight, whatever their length."""

    method: str
    clips: Mapping[str, ClipScore]

    def mean(self, figure: str) -> float:
        return fmean(getattr(one, figure) for one in self.clips.values())

    def worst(self, figure: str) -> tuple[str, ClipScore]:
        """Return the name and scores of the clip on which the field `figure` is highest."""
        return max(self.clips.items(), key=lambda item: getattr(item[1], figure))


def measure_clips(panel: Panel, clips: Mapping[str, Clip], vdp: bool = False) -> list[ClipResult]:
    """Score the panel's mode without and with look-ahead, and then the two baselines."""
    panel = without_heat(panel)
    optics, mode = Optics(panel), f"mode {panel.dimming.mode}"
    observer = Vdp(optics) if vdp else None
    methods: dict[str, _Method] = {
        mode: partial(_modelled, optics, False),
        f"{mode}, look-ahead": partial(_modelled, optics, True),
        UNDIMMED: partial(_undimmed, optics),
        ZONE_MAXIMUM: partial(_zone_maximum, optics),
    }
    results: dict[str, dict[str, ClipScore]] = {method: {} for method in methods}
    for name, clip in clips.items():
        scores = _score_frames(optics, methods, name, clip)
        baseline_cost = min(
            fmean(one.cost for one in scores[it]) for it in (UNDIMMED, ZONE_MAXIMUM)
        )
        if not baseline_cost:
            raise InputError(
                f"{name}: the frames that are scored are black, and have no cost ratio"
            )
        for method, frame_scores in scores.items():
            summary = _summary(frame_scores, scores[UNDIMMED], baseline_cost)
            if observer:
                displayed = _progress(
                    methods[method](clip()), f"{name}: {method}", len(frame_scores)
                )
                jod = observer.jod(((it.frame, it.light) for it in displayed), len(frame_scores))
                summary = replace(summary, jod=jod)
            results[method][name] = summary
    return [ClipResult(method, scores) for method, scores in results.items()]


def _score_frames(
    optics: Optics, methods: Mapping[str, _Method], name: str, clip: Clip
) -> dict[str, list[Score]]:
    """Run the methods in lockstep, so that the clip is decoded once and few frames are held."""
    copies = tee(clip(), len(methods))
    runs = (method(frames) for method, frames in zip(methods.values(), copies, strict=True))
    rows = [
        [score(optics, *it) for it in displayed]
        for displayed in _progress(zip(*runs, strict=True), name)
    ]
    if not rows:
        raise InputError(f"{name}: has too few frames to score; it needs 2")
    return {method: [row[n] for row in rows] for n, method in enumerate(methods)}


def _summary(frame_scores: list[Score], undimmed: list[Score], baseline_cost: float) -> ClipScore:
    cost = fmean(one.cost for one in frame_scores)
    index, worst = max(enumerate(frame_scores, 1), key=lambda item: item[1].error)
    return ClipScore(
        power=fmean(one.power for one in frame_scores),
        error=fmean(one.error for one in frame_scores),
        cost=cost,
        worse_than_undimmed=fmean(
            one.cost > other.cost for one, other in zip(frame_scores, undimmed, strict=True)
        ),
        cost_ratio=cost / baseline_cost,
        worst_error=worst.error,
        worst_frame=index,
    )


def _modelled(optics: Optics, look_ahead: bool, frames: Iterable[Ints]) -> Iterator[_Displayed]:
    panel = optics.panel
    model = Model(replace(panel, video=replace(panel.video, look_ahead=look_ahead)))
    for index, (frame, ahead) in enumerate(pairwise(chain(frames, [None]))):
        assert frame is not None
        shown = model.step(frame, ahead)
        if index:
            yield _Displayed(frame, shown.duty, optics.shown(shown.duty, shown.pixels))


def _undimmed(optics: Optics, frames: Iterable[Ints]) -> Iterator[_Displayed]:
    duty, displayed = full_duty(optics), None
    for frame in islice(frames, 1, None):
        if displayed is None or frame is not displayed.frame:
            displayed = _Displayed(frame, duty, ideally_shown(optics, frame, duty))
        yield displayed


def _zone_maximum(optics: Optics, frames: Iterable[Ints]) -> Iterator[_Displayed]:
    rule = ZoneMaximum(optics)
    for before, frame in pairwise(frames):
        duty = rule.duty(before)
        yield _Displayed(frame, duty, ideally_shown(optics, frame, duty))


def _progress(items: Iterable[_Item], title: str, total: int | None = None) -> Iterable[_Item]:
    return tqdm(items, title, total, unit=" frames", leave=False, disable=None)
