"""Quick trials of motion predictors, on clips whose statistics are computed only once.

A trial runs only the stages of `optimal` mode from the sub-area statistics to the duties, and
assumes ideal compensation. It supports rectangular SDR panels with a full grid of white LEDs, at
full brightness.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise
from math import sqrt
from statistics import fmean

import numpy as np

from ...golden_model.adjust.temporal import Temporal
from ...golden_model.lib.levels import level_of
from ...golden_model.measure.need import Need
from ...golden_model.measure.prediction import Prediction
from ...golden_model.measure.statistics import Statistics, SubAreas
from ...golden_model.solver.solver import Solver
from ...spec.formats import DUTY, Floats, Ints
from ...spec.panel import Panel
from ..score.baselines import ZoneMaximum, full_duty
from ..score.metrics import cost, lightness
from ..score.optics import Optics
from .details import Detail

SETTLE = 15
"""The number of frames at the start of a shot that are not scored."""

_STEP = 3
"""A shot is scored at every third pixel of every third line."""

_ROUNDING = 0.008
"""The mean squared L* error that rounding to 8-bit codes adds to a compensated picture."""


def measured(panel: Panel, pictures: Iterable[Ints]) -> list[SubAreas]:
    """Return the sub-area statistics of each picture."""
    statistics = Statistics(panel)
    return [statistics.measure([level_of(picture)]) for picture in pictures]


def duties(panel: Panel, prediction: Prediction, frames: Sequence[SubAreas]) -> Iterator[Floats]:
    """Yield the duties for each frame. The first frame has every LED at full duty."""
    need, solver, temporal = Need(panel), Solver(panel), Temporal(panel)
    yield np.ones((panel.backlight.rows, panel.backlight.columns, 1))
    for areas in frames[1:] if panel.video.look_ahead else frames[:-1]:
        solver.solve(
            prediction.update(areas, need.update(areas.level, areas.highlight_pixels), need.scene)
        )
        yield DUTY.decode(temporal.apply(solver.duty, need.scene, prediction.extra_rate))


def _errors(panel: Panel, field: Floats, wanted: Floats) -> Floats:
    """Return displayed - target L*. A pixel is limited to between its leakage and its backlight."""
    field = field.astype("f4")
    return np.minimum(np.maximum(wanted, lightness(field * panel.leak)), lightness(field)) - wanted


class ShotTrial:
    """Scores predictors on one shot.

    `order` gives the index of each frame's picture, and `unscored` lists the frames to leave out.
    """

    def __init__(
        self,
        panel: Panel,
        pictures: Sequence[Ints],
        order: Sequence[int],
        unscored: Collection[int] = (),
    ) -> None:
        self._panel, self._order = panel, order
        self._scored = [n for n in range(SETTLE, len(order)) if n not in unscored]
        areas = measured(panel, pictures)
        self._frames = [areas[n] for n in order]
        samples = [picture[_STEP // 2 :: _STEP, _STEP // 2 :: _STEP] for picture in pictures]
        self._optics = optics = Optics(panel, samples=samples[0].shape[:2])
        self._wanted = [lightness(optics.target(one.transpose(2, 0, 1).copy())) for one in samples]
        peaks = list(map(ZoneMaximum(optics).duty, pictures))
        late = [full_duty(optics), *(peaks[before] for before, _ in pairwise(order))]
        self.rival = min(self._cost([full_duty(optics)] * len(order)), self._cost(late))
        """The lower of the two baselines' costs: no dimming and the zone maximum."""

    def cost_ratio(self, prediction: Prediction) -> float:
        return self.power_and_ratio(prediction)[1]

    def power_and_ratio(self, prediction: Prediction) -> tuple[float, float]:
        lit = list(duties(self._panel, prediction, self._frames))
        return fmean(lit[n].mean() for n in self._scored), self._cost(lit) / self.rival

    def costs(self, lit: Sequence[Floats]) -> Iterator[float]:
        for duty, picture in ((lit[n], self._order[n]) for n in self._scored):
            errors = _errors(self._panel, self._optics.field(duty), self._wanted[picture]).ravel()
            yield cost(sqrt(float(errors @ errors) / errors.size + _ROUNDING), duty.mean())

    def _cost(self, lit: Sequence[Floats]) -> float:
        return fmean(self.costs(lit))


class DetailTrial:
    """Measures a predictor's figure on one of the small-highlight scenes in `details.py`."""

    def __init__(self, detail: Detail, panel: Panel | None = None) -> None:
        panel = panel or detail.panel
        self._panel, self._detail, self._optics = panel, detail, Optics(panel)
        frames = list(detail.frames())
        self._frames = measured(panel, (np.dstack([grey] * 3) for grey, _ in frames))
        self._watched = [np.nonzero(watched) for _, watched in frames]
        self._wanted = [lightness(self._optics.target(grey[watched])) for grey, watched in frames]

    def figure(self, prediction: Prediction) -> float:
        lit = zip(
            duties(self._panel, prediction, self._frames), self._watched, self._wanted, strict=True
        )
        return self._detail.figure(
            [_errors(self._panel, self._optics.field(duty)[at], wanted) for duty, at, wanted in lit]
        )
