"""Worked examples on a grid of 10 x 12 sub-areas of 8 x 6 pixels."""

import numpy as np

from support.panels import panel_of
from zonelight.golden_model.measure.need import Need
from zonelight.golden_model.measure.prediction import Prediction
from zonelight.golden_model.measure.statistics import SubAreas


def predict(rows, peak=48, background=100, **keys):
    """Each frame gives the levels of the first sub-areas of row 4. Returns theirs, predicted."""
    panel = panel_of(temporal__guard_pixels=16, **keys or {"prediction__margin": 8})
    need, prediction, found = Need(panel), Prediction(panel), []
    for row in [rows[0]] * 2 + rows:
        level = np.full((10, 12, 1), background)
        level[4, : len(row), 0] = row
        areas = SubAreas(level, np.where(level > background, peak, 48), 0 * level)
        after_cut = need.scene.age == 0
        problem = prediction.update(areas, need.update(areas.level, areas.peak), after_cut)
        found.append(problem.level[4, : len(row), 0].tolist())
    return found[2:], prediction


def test_a_still_picture_is_lit_as_it_is():
    assert predict([[100, 220, 100]] * 2)[0][-1] == [100, 220, 100]


def test_a_rise_is_expected_to_go_on_and_to_spread():
    found, _ = predict([[100] * 4, *[[100, 120, 100, 100]] * 12])
    # Its own margin is (8 + 8) / 2. Next door the level may rise by 20, plus a margin of 8 / 2.
    assert found[1] == [124, 128, 124, 100]
    assert found[2] == [119, 124, 119, 100]
    assert found[-1] == [100, 120, 100, 100]


def test_a_neighbour_is_never_expected_above_the_brightest_but_for_the_margin():
    assert predict([[100, 100], [100, 200]])[0][1] == [204, 208]


def test_with_look_ahead_only_a_small_margin_is_left():
    assert predict([[100, 100], [100, 200]], video__look_ahead=True)[0][1] == [102, 204]


def test_a_drifting_speck_gets_a_skirt_and_no_burst():
    found, prediction = predict([[200, 0, 0, 0], [0, 200, 0, 0]], peak=4, background=0)
    assert found[1] == [175, 200, 175, 0]
    assert prediction.drifting


def test_a_speck_is_fast_from_its_third_hop():
    found, prediction = predict((200 * np.eye(4, 6, dtype=int)).tolist(), peak=4, background=0)
    assert found[2:] == [[0, 175, 200, 175, 0, 0], [0, 0, 204, 208, 204, 0]]
    assert not prediction.drifting
