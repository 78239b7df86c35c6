import numpy as np
import pytest

from support.media import TINY
from zonelight.sim.score.metrics import lightness, lightness_slope, score
from zonelight.sim.score.optics import Optics
from zonelight.spec.panel import load_panel

HALF_WHITE = np.zeros((64, 96, 3), np.uint8)
HALF_WHITE[:32] = 255


def scored(panel, frame, level):
    optics, duty = Optics(panel), np.full((5, 6), level)
    return score(optics, frame, duty, optics.shown(duty, frame))


def test_lightness_is_cie_l_star():
    assert lightness(np.array([0, 0.001, 0.18, 1])) == pytest.approx(
        [0, 0.903, 49.496, 100], abs=1e-3
    )


def test_slope_is_the_derivative_on_both_sides_of_the_knee():
    luminance = np.array([0.001, 0.02, 0.7])
    expected = (lightness(luminance + 1e-8) - lightness(luminance)) / 1e-8
    assert lightness_slope(lightness(luminance)) == pytest.approx(expected, rel=1e-4)


def test_without_dimming_the_leak_is_the_only_error():
    result = scored(TINY, HALF_WHITE, 1.0)
    assert (result.power, result.clipping, result.contrast) == pytest.approx((1, 0, 1000))
    assert result.cost == pytest.approx(0.9033**2 / 2 + 0.1, rel=1e-3)


def test_too_little_light_clips():
    result = scored(TINY, HALF_WHITE, 0.18)
    assert (result.clipping, result.error) == pytest.approx((0.5, 50.504 / 2**0.5), rel=1e-3)


def test_master_brightness_is_no_error():
    panel = load_panel("small", ["panel.width=96", "panel.height=64", "backlight.brightness=0.5"])
    result = scored(panel, np.full_like(HALF_WHITE, 255), 0.5)
    assert result.error < 1e-3
    assert result.contrast is None
