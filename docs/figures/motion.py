"""Writes the tables of docs/theory/motion.md: held-out shots, `caution` and small highlights."""

from dataclasses import replace
from statistics import fmean

import numpy as np
from figure import IMAGES, put
from threadpoolctl import threadpool_limits

from zonelight.golden_model.measure.prediction import Prediction
from zonelight.sim.benchmarks.details import DETAILS
from zonelight.sim.benchmarks.shots import KINDS, Shot, shots
from zonelight.sim.benchmarks.trials import DetailTrial, ShotTrial
from zonelight.spec.panel import Panel, load_panel
from zonelight.toolchain import markdown

PAGE, PANEL = IMAGES.parent / "theory/motion.md", load_panel("360p")
AHEAD = load_panel("360p", {"video.look_ahead": True})


def predictor(panel: Panel, **keys: float) -> Prediction:
    return Prediction(replace(panel, prediction=replace(panel.prediction, **keys)))


def between_cuts(panel: Panel, shot: Shot) -> ShotTrial:
    return ShotTrial(panel, shot.pictures, shot.order, unscored=shot.cuts)


def mean_and_worst(ratios: list[float]) -> list[str]:
    return [f"{fmean(ratios):.2f}", f"{max(ratios):.2f}"]


def shots_table(held_out: list[Shot]) -> str:
    ratios: dict[str, list[tuple[float, ...]]] = {kind: [] for kind in KINDS}
    for shot in held_out:
        ratios[shot.kind].append(
            tuple(
                ShotTrial(panel, shot.pictures, shot.order).cost_ratio(Prediction(panel))
                for panel in (PANEL, AHEAD)
            )
        )
    ratios["all"] = [pair for pairs in ratios.values() for pair in pairs]
    ratios["cuts, less the frames of the cuts"] = [
        tuple(between_cuts(panel, shot).cost_ratio(Prediction(panel)) for panel in (PANEL, AHEAD))
        for shot in held_out
        if shot.cuts
    ]
    rows = [
        [kind, *(cell for side in zip(*pairs, strict=True) for cell in mean_and_worst(list(side)))]
        for kind, pairs in ratios.items()
    ]
    header = ["Shots", "Cost ratio", "Worst", "With look-ahead", "Worst"]
    return markdown.table(header, rows, figures=True)


def caution_table(held_out: list[Shot]) -> str:
    trials, rows = [between_cuts(PANEL, shot) for shot in held_out], []
    for caution in (0, 1, 3):
        powers, ratios = zip(
            *(trial.power_and_ratio(predictor(PANEL, caution=caution)) for trial in trials),
            strict=True,
        )
        rows.append([f"{caution}", f"{fmean(powers):.1%}", *mean_and_worst(list(ratios))])
    return markdown.table(["`caution`", "Power", "Cost ratio", "Worst"], rows, figures=True)


def details_table() -> str:
    shares, found = (0.5, 0.9, 1), {}
    for name, detail in DETAILS.items():
        trial, kind = DetailTrial(detail), name.split()[0]
        figures = [trial.figure(predictor(detail.panel, highlights=share)) for share in shares]
        found[kind] = detail, np.maximum(figures, found.get(kind, (detail, 0))[1])
    rows = [
        [kind, detail.meaning, f"{detail.limit}", *(f"{figure:.1f}" for figure in figures)]
        for kind, (detail, figures) in found.items()
    ]
    header = ["Detail", "Figure", "Limit", *(f"`highlights` {share}" for share in shares)]
    return markdown.table(header, rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        held_out = list(shots("held out", (PANEL.lcd.width, PANEL.lcd.height)))
        put(PAGE, "shots", shots_table(held_out))
        put(PAGE, "caution", caution_table(held_out))
        put(PAGE, "details", details_table())
    print(PAGE)
