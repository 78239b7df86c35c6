import numpy as np

from support.panels import panel_of
from zonelight.golden_model.measure.need import Need

SHAPE = (10, 12, 1)


def calm(level=100, **keys):
    need = Need(panel_of(temporal__guard_pixels=16, **keys))
    for _ in range(16):
        need.update(np.full(SHAPE, level), np.full(SHAPE, 48))
    return need


def with_one(need, level, highlight_pixels=48):
    levels = np.full(SHAPE, 100)
    levels[4, 0] = level
    return need.update(levels, np.full(SHAPE, highlight_pixels))


def test_a_small_change_is_followed_by_an_eighth_and_arrives_exactly():
    need = calm()
    levels = [with_one(need, 107).level[4, 0, 0] for _ in range(24)]
    assert levels[:4] == [101, 102, 103, 103]
    assert levels[-1] == 107


def test_a_change_of_the_threshold_is_taken_at_once_but_not_flooded():
    for level in (108, 92, 115):
        needs = with_one(calm(), level)
        assert (needs.level[4, 0, 0], needs.flood.any()) == (level, False)


def test_a_jump_lights_its_neighbours_for_the_flood_time():
    need = calm(temporal__guard=3)
    floods = [with_one(need, 116).flood[..., 0] for _ in range(5)]
    assert [flood.max() for flood in floods] == [116, 116, 116, 0, 0]
    assert np.argwhere(floods[0]).tolist() == [[y, x] for y in (3, 4, 5) for x in (0, 1)]


def test_a_leap_out_of_the_dark_is_taken_at_once_however_small():
    assert calm(0).update(np.full(SHAPE, 3), np.full(SHAPE, 48)).level.min() == 3


def test_a_small_highlight_is_not_flooded():
    needs = with_one(calm(), 255, highlight_pixels=15)
    assert (needs.level[4, 0, 0], needs.flood.any()) == (255, False)


def test_with_look_ahead_the_least_rise_is_taken_at_once():
    assert with_one(calm(video__look_ahead=True), 101).level[4, 0, 0] == 101


def test_a_slow_fade_up_is_followed_from_its_second_frame():
    need = calm()
    levels = [
        need.update(np.full(SHAPE, n), np.full(SHAPE, 48)).level.min() for n in (101, 102, 103)
    ]
    assert levels == [100, 102, 103]
    assert not need.scene.settled


def test_a_level_that_has_blinked_once_is_held_until_a_wait_times_out():
    need = calm(temporal__blink=3)
    levels = [with_one(need, n).level[4, 0, 0] for n in (0, 0, 100, 0, 0, 0, 90, 0, 0, 0, 0, 90, 0)]
    assert levels == [0, 0, 100, 100, 100, 100, 90, 90, 90, 90, 0, 90, 0]


def test_a_cut_takes_over_three_tenths_of_the_sub_areas():
    for changed, age in ((36, 15), (37, 0)):
        need, levels = calm(), np.full(SHAPE, 100)
        levels.flat[:changed] = 148
        need.update(levels, np.full(SHAPE, 48))
        assert need.scene.age == age


def test_a_cut_begins_a_new_shot_unless_it_follows_another_closely():
    need, shots = calm(), []
    for level in [200, 100, *[100] * 12, 200]:
        need.update(np.full(SHAPE, level), np.full(SHAPE, 48))
        shots.append(need.scene.new_shot)
    assert shots == [True, *[False] * 13, True]
