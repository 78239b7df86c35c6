"""Computes and caches the reference scores of a picture: the optimiser's and the zone rules'."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import astuple, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...spec.formats import Floats, Ints
from ...spec.panel import Panel
from ...spec.panel.sections.boost import BoostSection
from ...toolchain.cache import cached
from ..score import baselines, zones
from ..score.metrics import Score, score
from ..score.optics import Optics
from . import reference


class Yardsticks(NamedTuple):
    """The reference scores of one picture, with which the dimming modes are compared."""

    optimum: Floats
    """The duties that the offline optimiser found."""
    optimiser: Score
    undimmed: Score
    rules: dict[str, Score]


def without_heat(panel: Panel) -> Panel:
    """Remove the boost limits. The references ignore them, so a fair comparison must too."""
    return replace(panel, boost=BoostSection())


def yardsticks(optics: Optics, frame: Ints) -> Yardsticks:
    """Return the reference scores of `frame`, from the cache if possible."""
    panel, full = optics.panel, baselines.full_duty(optics)

    def ideal(duty: Floats) -> Score:
        return score(optics, frame, duty, baselines.ideally_shown(optics, frame, duty))

    def make(folder: Path) -> None:
        optimum = reference.optimal_duty(optics, frame)
        singles = [astuple(ideal(duty)) for duty in (optimum, full)]
        rules = {n: astuple(ideal(d)) for n, d in reference.rule_duties(optics, frame).items()}
        np.save(folder / "optimum.npy", optimum)
        (folder / "scores.json").write_text(json.dumps([singles, rules]))

    # The cache key holds the optics' response to a probe instead of the panel's keys, so that
    # tuning the controller invalidates no entry.
    probe = np.random.default_rng(0).random(full.shape)
    arrays = (frame, optics.masked(optics.field(probe)), optics.target(frame))
    files = reference.__file__, baselines.__file__, zones.__file__, __file__
    code = [Path(file).read_bytes() for file in files]
    inputs = [*map(_digest, arrays), ideal(probe).cost, panel.leak, optics.white, code]
    entry = cached("yardsticks", inputs, make)
    singles, rules = json.loads((entry / "scores.json").read_text())
    optimiser, undimmed = (Score(*figures) for figures in singles)
    scores = {name: Score(*figures) for name, figures in rules.items()}
    return Yardsticks(np.load(entry / "optimum.npy"), optimiser, undimmed, scores)


def cost_ratios(scores: Sequence[Score], best: Sequence[Score]) -> list[float]:
    """Return each picture's cost over the optimiser's, except where either cost is zero."""
    pairs = zip(scores, best, strict=True)
    return [own.cost / optimum.cost for own, optimum in pairs if own.cost and optimum.cost]


def _digest(array: np.ndarray) -> object:
    return array.shape, hashlib.sha256(array.tobytes()).hexdigest()
