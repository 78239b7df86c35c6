"""The filter by worked examples, and how each mode then behaves in motion."""

import numpy as np
import pytest

from support.panels import boxed, flat, panel_of, played, roomy, seen
from zonelight.golden_model.adjust.temporal import Temporal
from zonelight.golden_model.measure.need import Scene
from zonelight.sim.media.scenes import find_scene
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics


def follow(start, target, frames=1, scene=None, extra_rate=None, **keys):
    temporal, scene = Temporal(panel_of(**keys)), scene or Scene(age=15, moves=True, settled=True)
    temporal.apply(np.array([start]), scene)
    return [int(temporal.apply(np.array([target]), scene, extra_rate)[0]) for _ in range(frames)]


def test_rises_and_falls_have_their_own_rates():
    rates = {"temporal__rise": 0.5, "temporal__fall": 0.25}
    assert follow(36000, 40000, 2, **rates) == [38000, 39000]
    assert follow(40000, 36000, 2, **rates) == [39000, 38250]


def test_a_large_rise_is_taken_at_once():
    assert follow(29999, 40000, temporal__rise=0.5) == [40000]
    assert follow(30000, 40000, temporal__rise=0.5) == [35000]


def test_after_a_cut_a_fall_is_too():
    assert follow(65535, 0, scene=Scene(age=0)) == [0]
    assert follow(65535, 0, scene=Scene(age=1)) != [0]


def test_a_still_picture_takes_small_changes_slowly():
    keys = {"scene": Scene(age=15, settled=True), "temporal__calm": 1 / 8}
    assert follow(32000, 40000, **keys) == [33000]
    assert follow(8000, 40000, **keys) == [40000]


def test_the_predictor_sets_the_rate_of_every_change_once_a_shot_has_settled():
    eighth = {"temporal__calm": 1 / 8}
    assert follow(8000, 40000, extra_rate=0, **eighth) == [12000]
    assert follow(8000, 40000, extra_rate=96, **eighth) == [24000]
    assert follow(40000, 8000, extra_rate=256, **eighth) == [24000]  # no faster than `fall`
    assert follow(8000, 40000, scene=Scene(age=5), extra_rate=0, **eighth) == [40000]


def test_nothing_falls_in_the_dark_of_a_blink():
    assert follow(40000, 0, scene=Scene(age=0, blank=True)) == [40000]


def test_a_duty_arrives_exactly():
    assert follow(65535, 0, 70)[-1] == 0


@pytest.mark.parametrize(("mode", "least"), [("optimal", 0.92), ("pattern", 0.95)])
def test_a_moving_highlight_keeps_its_light(mode, least):
    def worst(**keys):
        panel = roomy(dimming__mode=mode, patterns__tolerances=[0.04], **keys)
        places = [(60 + 3 * n, 20 + 11 * n) for n in range(32)]
        results = played(panel, [boxed(panel, y, x, 16, 255, 30) for y, x in places])
        lit = zip(places[8:], results[8:], strict=True)
        return min(seen(panel, shown)[y : y + 16, x : x + 16].mean() for (y, x), shown in lit)

    assert worst() > max(least, worst(temporal__guard=0, prediction__reach=False) + 0.01)


@pytest.mark.parametrize("mode", ["optimal", "pattern", "max", "curve", "global"])
def test_a_cut_to_white_is_lit_one_frame_late(mode):
    panel = panel_of(dimming__mode=mode)
    results = played(panel, [flat(panel, 0)] * 12 + [flat(panel, 255)] * 2)
    assert results[-2].duty.max() < 0.3
    assert results[-1].duty.min() > 0.99


def least_light(panel, frames):
    """Each frame's lowest share of the light that a pixel needs."""
    optics, lit = Optics(panel), zip(frames, played(panel, frames), strict=True)
    return [(optics.field(one.duty) / optics.target(frame[..., 0])).min() for frame, one in lit]


@pytest.mark.parametrize(
    ("code", "reach", "least"), [(200, False, 0.96), (255, True, 0.92), (255, False, 0.6)]
)
def test_with_look_ahead_a_leaping_box_has_its_light_in_time(code, reach, least):
    """No margin can be added to white, so without the reach its solver lags."""
    panel = roomy(video__look_ahead=True, prediction__reach=reach)
    frames = [flat(panel, 20)] * 12 + [flat(panel, 23), flat(panel, 26), flat(panel, 160)]
    frames += [boxed(panel, 50 * n, 400 - 70 * n, 20, code, 160) for n in range(6)]
    assert min(least_light(panel, frames)[2:]) > least


@pytest.mark.parametrize("mode", ["optimal", "pattern", "max"])
def test_grain_does_not_flicker(mode):
    def flicker(**keys):
        panel, rng = roomy(dimming__mode=mode, **keys), np.random.default_rng(2)
        still = find_scene("night").frame(panel) * 0.8 + 20
        frames = [np.rint(still + rng.normal(0, 3, still.shape)).clip(0, 255) for _ in range(26)]
        optics, results = Optics(panel), played(panel, [f.astype(int) for f in frames])[16:]
        light = lightness(np.array([optics.field(shown.duty) for shown in results]))
        return np.abs(np.diff(light, axis=0)).mean()

    assert flicker() < 0.1 < flicker(temporal__noise=0, temporal__calm=1, temporal__fall=1)
