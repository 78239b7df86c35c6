"""Fits the predictor's constants, and prints them for the class `Fitted`.

It minimises the mean cost ratio of the fitted shots, among the constants with which every detail
holds. From today's values it tries each constant one step up and down, takes a step that gains
enough, and goes round until none does. A round takes about 20 minutes on two cores.
"""

from dataclasses import asdict, replace
from multiprocessing import get_context
from statistics import fmean

from threadpoolctl import threadpool_limits

from zonelight.golden_model.measure.prediction import Prediction
from zonelight.sim.benchmarks.details import DETAILS
from zonelight.sim.benchmarks.shots import shots
from zonelight.sim.benchmarks.trials import DetailTrial, ShotTrial
from zonelight.spec.measure.prediction import FITTED, Fitted
from zonelight.spec.panel import load_panel

PANEL = load_panel("360p")

CHOICES = {
    "full_rise_size": (3, 4, 5, 6, 7),
    "fall_shift": (0, 1, 2),
    "fading_shift": (3, 4, 5, 6),
    "activity_after_cut": (8, 16, 32, 64),
    "reach": (1, 2, 3, 4),
    "local_shift": (2, 3, 4, 5),
    "grain": (3, 4),
    "largest_miss": (7, 15, 31, 63),
    "gain": (64, 128, 256, 512),
    "largest_margin": (64, 80, 100, 127),
    "relaxing_shift": (2, 3, 4, 5),
    "calm_activity": (8, 16, 24, 32),
    "rate_per_activity": (8, 16, 32, 64),
    "small_highlight_steps": (4, 8, 16),
    "neighbour_size_drop": (1, 2, 3),
}
"""Values that are cheap in hardware. A larger `fall_shift` lets a dip show after a cut."""

LEAST_GAIN = 0.01
"""A smaller share of the cost says more of these shots than of video."""


def badness(fitted: Fitted) -> tuple[float, float]:
    """By how much the details exceed their limits, and then the shots' mean cost ratio."""
    excess = sum(
        max(trial.figure(Prediction(detail.panel, fitted)) / detail.limit - 1, 0)
        for detail, trial in zip(DETAILS.values(), details, strict=True)
    )
    return excess, fmean(trial.cost_ratio(Prediction(PANEL, fitted)) for trial in trials)


def neighbours(fitted: Fitted, name: str) -> list[Fitted]:
    values = CHOICES[name]
    at = values.index(getattr(fitted, name))
    return [replace(fitted, **{name: values[n]}) for n in (at - 1, at + 1) if 0 <= n < len(values)]


def search() -> Fitted:
    best, least, settled = FITTED, badness(FITTED), set()
    print(f"today: excess {least[0]:.2f}, cost ratio {least[1]:.4f}", flush=True)
    with get_context("fork").Pool(2) as pool:
        while unsettled := [name for name in CHOICES if name not in settled]:
            for name in unsettled:
                settled.add(name)
                tried = neighbours(best, name)
                for fitted, (excess, ratio) in zip(tried, pool.map(badness, tried), strict=True):
                    better = (excess, ratio) < (least[0], least[1] * (1 - LEAST_GAIN))
                    figures = f"excess {excess:.2f}, cost ratio {ratio:.4f}, taken: {better}"
                    print(f"{name} = {getattr(fitted, name)}: {figures}", flush=True)
                    if better:
                        best, least, settled = fitted, (excess, ratio), set()
    return best


if __name__ == "__main__":
    with threadpool_limits(1):
        details = [DetailTrial(detail) for detail in DETAILS.values()]
        trials = [
            ShotTrial(PANEL, shot.pictures, shot.order, unscored=shot.cuts)
            for shot in shots("fitted", (PANEL.lcd.width, PANEL.lcd.height))
        ]
        print(*(f"{name} = {value}" for name, value in asdict(search()).items()), sep="\n")
