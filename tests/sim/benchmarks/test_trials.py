"""Tests the shots that the predictor is fitted on, the quick trials, and the trials' results."""

from itertools import islice

import numpy as np
import pytest

from support.panels import panel_of, played
from zonelight.golden_model.measure.prediction import Prediction
from zonelight.sim.benchmarks.details import DETAILS
from zonelight.sim.benchmarks.shots import FRAMES, KINDS, PHOTOGRAPHS, shots
from zonelight.sim.benchmarks.trials import SETTLE, DetailTrial, ShotTrial, duties, measured
from zonelight.sim.score.metrics import score
from zonelight.sim.score.optics import Optics

SIZE = (240, 144)


def small(**keys):
    return panel_of(*SIZE, 20, 12, **keys)


@pytest.fixture(scope="module")
def held_out():
    return list(shots("held out", SIZE))


def one(held_out, kind):
    """The second fastest of its kind."""
    return [shot for shot in held_out if shot.kind == kind][-2]


def test_the_parts_share_no_photograph_and_each_is_the_same_every_time(held_out):
    assert not set(PHOTOGRAPHS["fitted"]) & set(PHOTOGRAPHS["held out"])
    assert {shot.kind for shot in held_out} == set(KINDS)
    for shot, again in zip(held_out, islice(shots("held out", SIZE), 2), strict=False):
        assert np.array_equal(shot.pictures, again.pictures)


def test_the_cuts_are_the_frames_that_change_most(held_out):
    shot = next(shot for shot in held_out if shot.kind == "cuts")
    frames = np.array(shot.pictures, int)[shot.order]
    changes = np.abs(np.diff(frames, axis=0)).mean(axis=(1, 2, 3))
    assert sorted(np.argsort(changes)[-2:] + 1) == shot.cuts
    assert one(held_out, "pan").cuts == []


@pytest.mark.parametrize("look_ahead", [False, True])
def test_a_trial_has_the_duties_of_the_whole_model(held_out, look_ahead):
    panel, shot = small(video__look_ahead=look_ahead), one(held_out, "objects")
    frames = [shot.pictures[n] for n in shot.order[:30]]
    quick = list(duties(panel, Prediction(panel), measured(panel, frames)))
    whole = [shown.duty for shown in played(panel, frames)]
    assert np.abs(np.array(quick)[1:, ..., 0] - whole[1:]).max() < 1e-3


def test_a_trial_costs_about_what_the_whole_model_does(held_out):
    panel, shot = small(), one(held_out, "pan")
    optics, frames = Optics(panel), [shot.pictures[n] for n in shot.order]
    costs = [
        score(optics, frame, shown.duty, optics.shown(shown.duty, shown.pixels)).cost
        for frame, shown in zip(frames, played(panel, frames), strict=True)
    ]
    trial = ShotTrial(panel, shot.pictures, shot.order)
    assert len(costs) == FRAMES
    quick = trial.cost_ratio(Prediction(panel)) * trial.rival
    assert quick == pytest.approx(np.mean(costs[SETTLE:]), rel=0.2)


def test_a_trial_detects_an_unsteady_detail():
    lamp = DETAILS["lamp"]
    trial, careless = DetailTrial(lamp), Prediction(lamp.panel)
    careless.config["highlights"] = 0
    assert trial.figure(Prediction(lamp.panel)) < lamp.limit < trial.figure(careless)


_LATE = pytest.mark.xfail(strict=True, reason="one jump is lit late, which outweighs the saving")


@pytest.mark.parametrize("kind", [pytest.param(k, marks=[_LATE] * (k == "scroll")) for k in KINDS])
def test_between_cuts_the_predictor_beats_no_dimming_and_the_zone_maximum(held_out, kind):
    panel, shot = small(), one(held_out, kind)
    trial = ShotTrial(panel, shot.pictures, shot.order, unscored=shot.cuts)
    assert trial.cost_ratio(Prediction(panel)) < 1


def test_more_caution_is_safer_and_uses_more_power(held_out):
    shot, powers, worst = [shot for shot in held_out if shot.kind == "shake"][-1], [], []
    for caution in (0, 1, 3):
        panel = small(prediction__caution=caution)
        frames = measured(panel, [shot.pictures[n] for n in shot.order])
        lit = list(duties(panel, Prediction(panel), frames))
        powers.append(np.mean(lit))
        worst.append(max(ShotTrial(panel, shot.pictures, shot.order).costs(lit)))
    assert powers[0] < powers[1] < powers[2]
    assert worst[0] > worst[1]
