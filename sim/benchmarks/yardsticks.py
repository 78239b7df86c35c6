"""The scores of the optimiser and the rules on one picture. They are slow, and so are cached."""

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
from ..score import rivals
from ..score.metrics import Score, score
from ..score.optics import Optics
from . import reference


class Yardsticks(NamedTuple):
    optimum: Floats
    """The optimiser's duties."""
    optimiser: Score
    undimmed: Score
    rules: dict[str, Score]


def without_heat(panel: Panel) -> Panel:
    """The rules and the optimiser know no limits of boost, so the modes beside them get none."""
    return replace(panel, boost=BoostSection())


def yardsticks(optics: Optics, frame: Ints) -> Yardsticks:
    panel, full = optics.panel, rivals.full_duty(optics)

    def ideal(duty: Floats) -> Score:
        return score(optics, frame, duty, rivals.ideally_shown(optics, frame, duty))

    def make(folder: Path) -> None:
        optimum = reference.optimal_duty(optics, frame)
        alone = [astuple(ideal(duty)) for duty in (optimum, full)]
        rules = {n: astuple(ideal(d)) for n, d in reference.rule_duties(optics, frame).items()}
        np.save(folder / "optimum.npy", optimum)
        (folder / "scores.json").write_text(json.dumps([alone, rules]))

    # The optics count by what they do, so that tuning the controller keeps every entry.
    probe = np.random.default_rng(0).random(full.shape)
    arrays = (frame, optics.field(probe), optics.target(frame))
    code = [Path(file).read_bytes() for file in (reference.__file__, rivals.__file__, __file__)]
    inputs = [*map(_digest, arrays), ideal(probe).cost, panel.leak, panel.white, code]
    entry = cached("yardsticks", inputs, make)
    alone, rules = json.loads((entry / "scores.json").read_text())
    optimiser, undimmed = (Score(*figures) for figures in alone)
    scores = {name: Score(*figures) for name, figures in rules.items()}
    return Yardsticks(np.load(entry / "optimum.npy"), optimiser, undimmed, scores)


def cost_ratios(scores: Sequence[Score], best: Sequence[Score]) -> list[float]:
    """Picture by picture. A black one costs the optimiser nothing, and has no ratio."""
    pairs = zip(scores, best, strict=True)
    return [own.cost / least.cost for own, least in pairs if own.cost and least.cost]


def _digest(array: np.ndarray) -> object:
    return array.shape, hashlib.sha256(array.tobytes()).hexdigest()
