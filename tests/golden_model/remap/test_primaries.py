import numpy as np
import pytest

from support.panels import after, flat, panel_of, seen
from zonelight import InputError, Model
from zonelight.golden_model.remap.primaries import Primaries

MATRIX = [[0.75, 0.25, 0], [0.125, 0.875, 0], [0, 0.25, 0.75]]


def wide_gamut(matrix=MATRIX):
    return panel_of(backlight__leds="rgb", backlight__matrix=matrix)


def test_worked_colours():
    frame = np.array([[[255, 0, 0], [255, 255, 255], [40, 40, 40], [0, 0, 0]]], np.uint8)
    # 255 * 0.75 ** (1 / 2.2) = 223.7 and 255 * 0.125 ** (1 / 2.2) = 99.1.
    expected = [[224, 99, 0], [255, 255, 255], [40, 40, 40], [0, 0, 0]]
    assert Primaries(wide_gamut()).apply(frame)[0].tolist() == expected


def test_the_viewer_sees_the_videos_colour():
    panel, colour = wide_gamut(), np.array([200, 90, 140])
    light = seen(panel, after(panel, flat(panel, colour)))
    np.testing.assert_allclose(light[30, 40], (colour / 255) ** 2.2, atol=0.005)


def test_a_singular_matrix_is_refused():
    with pytest.raises(InputError, match=r"backlight\.matrix: cannot be inverted"):
        Model(wide_gamut([[1, 0, 0], [1, 0, 0], [0, 0, 1]]))
