"""Worked examples on a grid of 10 x 12 sub-areas of 8 x 6 pixels.

The constants are the tests' own, so that a new fit leaves the sums as they are.
"""

import numpy as np
import pytest

from support.panels import panel_of
from zonelight.golden_model.measure.feedback import Feedback
from zonelight.golden_model.measure.need import Need, Scene
from zonelight.golden_model.measure.prediction import Prediction
from zonelight.golden_model.measure.statistics import SubAreas
from zonelight.spec.measure.prediction import Fitted, miss_scale

CONSTANTS = Fitted(
    full_rise_size=5,
    fall_shift=2,
    fading_shift=5,
    activity_after_cut=32,
    reach=2,
    local_shift=3,
    grain=3,
    largest_miss=31,
    gain=240,
    largest_margin=100,
    relaxing_shift=3,
    calm_activity=16,
    rate_per_activity=32,
    small_highlight_steps=8,
    neighbour_size_drop=2,
)


def predict(rows, highlight_pixels=48, background=100, row=4, **keys):
    """Each of `rows` is one frame's levels from column 2 on. Returns their predictions."""
    panel = panel_of(**{"prediction__caution": 0} | keys)
    need, prediction, found = Need(panel), Prediction(panel, CONSTANTS), []
    for levels in [rows[0]] * 14 + rows:
        level = np.full((10, 12, 1), background)
        level[row, 2 : 2 + len(levels), 0] = levels
        peaks = np.where(level > background, highlight_pixels, 48)
        areas = SubAreas(level, peaks, np.where(level, 48 - peaks, 48) * (background == 0))
        target = prediction.update(areas, need.update(level, peaks), need.scene)
        found.append(target.level[row, 2 : 2 + len(levels), 0].tolist())
    return found[14:], prediction


RISE = [[100] * 4, *[[100, 140, 100, 100]] * 60]


def test_a_still_picture_is_lit_as_it_is():
    assert predict([[100, 220, 100]])[0] == [[100, 220, 100]]


def test_a_rise_is_expected_to_spread_and_its_miss_to_recur():
    found, _ = predict(RISE)
    # The activity is 40, which gives a margin of 5. The miss of 40 - 3 counts as 31.
    assert found[1] == [145, 176, 145, 100]
    assert found[2] == [144, 144, 144, 100]  # 40 - 2 is left
    assert found[30] == [100 + 2 * 7, 140, 100 + 2 * 7, 100]
    assert found[-1] == [100, 140, 100, 100]


def test_a_rise_that_was_predicted_is_no_miss():
    found, _ = predict([[100] * 3, [140, 100, 100], [140, 140, 100]])
    assert found[2] == [145, 145, 145]


def test_a_rise_of_few_pixels_is_slow_and_a_fall_counts_a_quarter():
    assert predict(RISE[:2], highlight_pixels=4)[0][1][0] == 100 + 2 * (40 >> 3)
    assert predict([[164, 100], [100, 100]])[0][1] == [100 + (16 >> 3)] * 2


def test_the_brightest_of_the_picture_may_enter_at_the_edge_and_is_no_miss_there():
    rows = [[*levels, 100, 200] for levels in RISE[:2]]
    assert predict(rows, row=0)[0][1][:4] == [185, 205, 185, 100]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"prediction__reach": False}, [105, 176, 105, 100]),
        ({"video__look_ahead": True}, [105, 176, 105, 100]),
        ({"prediction__margin": 8}, [145, 148, 145, 100]),
        ({"prediction__margin": 0, "prediction__reach": False}, [100, 140, 100, 100]),
    ],
)
def test_reach_and_margin_do_what_they_say(keys, expected):
    assert predict(RISE[:2], **keys)[0][1] == expected


@pytest.mark.parametrize(("caution", "added"), [(0, 0), (0.5, 18), (1, 37), (2, 75)])
def test_a_miss_adds_margin_everywhere_in_the_next_frame(caution, added):
    """31 over 120 sub-areas, times 240, is 62. A level of 100 has 156/256 of the range to rise."""
    found, _ = predict(RISE[:3], prediction__caution=caution)
    assert [levels[3] for levels in found] == [100, 100, 100 + added]


@pytest.mark.parametrize(
    ("highlight_pixels", "highlights", "beside"),
    [(16, 0.875, 175), (4, 0.875, 162), (1, 1, 150), (16, 0, 0)],
)
def test_black_beside_a_highlight_is_lit_for_a_share_of_it(highlight_pixels, highlights, beside):
    found, _ = predict([[0, 0, 200, 0]], highlight_pixels, 0, prediction__highlights=highlights)
    assert found == [[0, beside, 200, beside]]


@pytest.mark.parametrize(
    ("highlight_pixels", "extra_rate"), [(2, 0), (4, 32 * (20 - 16)), (8, 256)]
)
def test_the_duties_follow_faster_as_the_motion_gets_faster(highlight_pixels, extra_rate):
    assert predict([[160, 0], [0, 160]], highlight_pixels, 0)[1].extra_rate == extra_rate


def margins(scenes):
    """The shared margin after each of `scenes`, and first after a frame that raises it to 80."""
    feedback, found = Feedback(panel_of(), CONSTANTS), []
    for misses, scene in zip([40] + [0] * len(scenes), [Scene(moves=True), *scenes], strict=True):
        feedback.update(np.array(0), np.array(misses), np.array(0), 0, scene)
        found.append(feedback.margin(16))
    return found


def test_the_margin_relaxes_with_each_new_picture_and_not_with_its_repeats():
    new, repeat = Scene(moves=True), Scene()
    assert margins([repeat, repeat, new, repeat, new]) == [80, 80, 80, 70, 70, 61]


def test_a_picture_that_stays_is_a_still_and_loses_its_margin():
    found = margins([Scene()] * 40)
    assert (found[14], found[15], found[-1]) == (80, 70, 0)


def test_a_new_shot_adds_no_margin():
    feedback = Feedback(panel_of(), CONSTANTS)
    feedback.update(np.array(0), np.array(3000), np.array(0), 0, Scene(new_shot=True, moves=True))
    assert (feedback.margin(16), feedback.after_cut) == (0, True)


@pytest.mark.parametrize(("columns", "rows"), [(1, 1), (5, 3), (31, 17), (96, 54)])
def test_the_mean_miss_is_right_to_a_sixteenth_on_any_grid(columns, rows):
    factor, shift = miss_scale(panel_of(1920, 1080, columns, rows), 256)
    assert factor / 2**shift == pytest.approx(256 / (4 * columns * rows), rel=1 / 16)
