"""Real video as the panel is sent it, beside no dimming and the zone maximum.

Every figure is a plain mean or a worst case. A geometric mean would let many cheap frames hide a
few terrible ones.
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
from ..score.metrics import Score, score
from ..score.optics import Optics
from ..score.rivals import ZoneMaximum, full_duty, ideally_shown
from .vdp import Vdp
from .yardsticks import without_heat

_Item = TypeVar("_Item")

UNDIMMED, ZONE_MAXIMUM = "no dimming", "zone maximum, a frame late"

Clip = Callable[[], Iterable[Ints]]
"""Gives the panel's frames from the start, each time that it is called."""


class _Lit(NamedTuple):
    frame: Ints
    duty: Floats
    light: Floats


_Method = Callable[[Iterable[Ints]], Iterator[_Lit]]
"""From a clip's frames to what is seen of each but the first, which nothing has measured for."""


@dataclass(frozen=True)
class ClipScore:
    """One method on one clip."""

    power: float
    error: float
    cost: float
    harmed: float
    """The share of frames that cost more than they would undimmed."""
    cost_ratio: float
    """Its cost over the lower of the two rivals'."""
    worst_error: float
    worst_frame: int
    jod: float | None = None
    """ColorVideoVDP's score, if it was asked for."""


@dataclass(frozen=True)
class ClipResult:
    """One method on every clip. Each clip counts alike, whatever its length."""

    method: str
    clips: Mapping[str, ClipScore]

    def mean(self, figure: str) -> float:
        return fmean(getattr(one, figure) for one in self.clips.values())

    def worst(self, figure: str) -> tuple[str, ClipScore]:
        """The clip on which a figure is highest."""
        return max(self.clips.items(), key=lambda item: getattr(item[1], figure))


def measure_clips(panel: Panel, clips: Mapping[str, Clip], vdp: bool = False) -> list[ClipResult]:
    """The panel's mode without and with look-ahead, and then the two rivals."""
    panel = without_heat(panel)
    optics, mode = Optics(panel), f"mode {panel.dimming.mode}"
    observer = Vdp(optics) if vdp else None
    methods: dict[str, _Method] = {
        mode: partial(_modelled, optics, False),
        f"{mode}, look-ahead": partial(_modelled, optics, True),
        UNDIMMED: partial(_undimmed, optics),
        ZONE_MAXIMUM: partial(_zone_maximum, optics),
    }
    found: dict[str, dict[str, ClipScore]] = {method: {} for method in methods}
    for name, clip in clips.items():
        scores = _score_frames(optics, methods, name, clip)
        rival = min(fmean(one.cost for one in scores[it]) for it in (UNDIMMED, ZONE_MAXIMUM))
        if not rival:
            raise InputError(
                f"{name}: the frames that are scored are black, and have no cost ratio"
            )
        for method, own in scores.items():
            summary = _summary(own, scores[UNDIMMED], rival)
            if observer:
                lit = _progress(methods[method](clip()), f"{name}: {method}", len(own))
                jod = observer.jod(((it.frame, it.light) for it in lit), len(own))
                summary = replace(summary, jod=jod)
            found[method][name] = summary
    return [ClipResult(method, scores) for method, scores in found.items()]


def _score_frames(
    optics: Optics, methods: Mapping[str, _Method], name: str, clip: Clip
) -> dict[str, list[Score]]:
    """The methods go in step, so the clip is decoded once and few frames are held."""
    copies = tee(clip(), len(methods))
    runs = (method(frames) for method, frames in zip(methods.values(), copies, strict=True))
    rows = [[score(optics, *it) for it in lit] for lit in _progress(zip(*runs, strict=True), name)]
    if not rows:
        raise InputError(f"{name}: has too few frames to score; it needs 2")
    return {method: [row[n] for row in rows] for n, method in enumerate(methods)}


def _summary(own: list[Score], undimmed: list[Score], rival: float) -> ClipScore:
    cost = fmean(one.cost for one in own)
    index, worst = max(enumerate(own, 1), key=lambda item: item[1].error)
    return ClipScore(
        power=fmean(one.power for one in own),
        error=fmean(one.error for one in own),
        cost=cost,
        harmed=fmean(one.cost > other.cost for one, other in zip(own, undimmed, strict=True)),
        cost_ratio=cost / rival,
        worst_error=worst.error,
        worst_frame=index,
    )


def _modelled(optics: Optics, look_ahead: bool, frames: Iterable[Ints]) -> Iterator[_Lit]:
    panel = optics.panel
    model = Model(replace(panel, video=replace(panel.video, look_ahead=look_ahead)))
    for index, (frame, ahead) in enumerate(pairwise(chain(frames, [None]))):
        assert frame is not None
        shown = model.step(frame, ahead)
        if index:
            yield _Lit(frame, shown.duty, optics.shown(shown.duty, shown.pixels))


def _undimmed(optics: Optics, frames: Iterable[Ints]) -> Iterator[_Lit]:
    duty, lit = full_duty(optics), None
    for frame in islice(frames, 1, None):
        if lit is None or frame is not lit.frame:
            lit = _Lit(frame, duty, ideally_shown(optics, frame, duty))
        yield lit


def _zone_maximum(optics: Optics, frames: Iterable[Ints]) -> Iterator[_Lit]:
    rule = ZoneMaximum(optics)
    for before, frame in pairwise(frames):
        duty = rule.duty(before)
        yield _Lit(frame, duty, ideally_shown(optics, frame, duty))


def _progress(items: Iterable[_Item], title: str, total: int | None = None) -> Iterable[_Item]:
    return tqdm(items, title, total, unit=" frames", leave=False, disable=None)
