import numpy as np
import pytest

from support.panels import panel_of
from zonelight import InputError
from zonelight.golden_model.lib.levels import level_of
from zonelight.golden_model.measure.statistics import Statistics


def test_a_worked_zone():
    statistics = Statistics(panel_of(8, 8, 1, 1, statistics__bin_edges=[21, 128]))
    level = np.zeros((8, 8), np.uint8)
    level[0] = [20, 21, 127, 128, 219, 220, 248, 255]

    counts = statistics.count(level)
    assert (counts.dark, counts.middle, counts.bright) == (57, 4, 3)
    assert counts.above.tolist() == [[[7, 5]]]

    areas = statistics.measure([level])
    assert areas.level[..., 0].tolist() == [[128, 255], [0, 0]]
    assert areas.highlight_pixels[..., 0].tolist() == [[1, 2], [16, 16]]
    assert areas.black[..., 0].tolist() == [[12, 12], [16, 16]]


def test_pure_blue_is_as_bright_as_white():
    assert level_of(np.array([[[0, 0, 255], [9, 3, 1]]], np.uint8)).tolist() == [[255, 9]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"statistics__dark": 230}, r"statistics.dark: dark \(230\) must be below"),
        ({"statistics__bin_edges": [9, 40, 40]}, "bin_edges: must rise, but 40 follows 40"),
        ({"statistics__columns": 25}, "statistics.columns: .* at most 24 columns"),
    ],
)
def test_bad_keys_are_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        Statistics(panel_of(**keys))
