"""What is seen on an LCD whose curve is written out here, and not taken from the description."""

import numpy as np
import pytest

from support.panels import after, flat, panel_of, roomy
from zonelight import Model
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics


def srgb(x):
    return np.where(x > 0.04045, ((x + 0.055) / 1.055) ** 2.4, x / 12.92)


def shoulder(x):
    return x**2 * (1.6 - 0.6 * x**2)


def halo(lcd, video, **keys):
    """The largest error, in L*, of two greys around a white box."""
    panel = roomy(**keys)
    frame = flat(panel, 30)
    frame[:, 240:], frame[150:210, 200:280] = 100, 255
    shown = after(panel, frame, 24)
    light = Optics(panel).field(shown.duty) * (0.001 + 0.999 * lcd(shown.pixels[..., 1] / 255))
    error = lightness(light) - lightness(video(frame[..., 1] / 255))
    return np.abs(error[shown.pixels[..., 1] < 255]).max()


@pytest.fixture(scope="module")
def floor():
    """Just over what the field's own error leaves on a panel with a plain gamma."""
    return 1.1 * halo(lambda x: x**2.2, lambda x: x**2.2)


def test_an_srgb_panel_has_a_halo_unless_it_is_described(floor):
    assert halo(srgb, srgb, panel__curve="srgb") < floor
    assert halo(srgb, srgb) > 3 * floor


def test_the_video_may_have_another_curve_than_the_lcd(floor):
    keys = {"panel__curve": "srgb", "video__transfer": "gamma", "panel__gamma": 2.4}
    assert halo(srgb, lambda x: x**2.4, **keys) < floor


def test_a_measured_panel_shows_srgb_video(tmp_path, floor):
    codes = np.linspace(0, 255, 18)
    np.savetxt(tmp_path / "c.csv", np.c_[codes, 0.4 + 399.6 * shoulder(codes / 255)], delimiter=",")
    assert halo(shoulder, srgb, panel__curve=tmp_path / "c.csv", video__transfer="srgb") < floor


def test_with_srgb_on_both_sides_no_register_depends_on_gamma():
    keys = {"halo__mode": "nearest", "patterns__representative": "mean", "tone__mode": "auto"}
    keys |= {"dimming__also": ["curve", "global"], "grey__mode": "rows", "panel__curve": "srgb"}
    keys |= {"backlight__leds": "rgb", "backlight__matrix": np.eye(3).tolist()}
    one, other = (Model(panel_of(panel__gamma=gamma, **keys)).blocks for gamma in (1.5, 2.8))
    np.testing.assert_equal([b.config() for b in one], [b.config() for b in other])


def test_the_optics_follow_both_curves_the_range_and_the_depth():
    keys = {"panel__curve": "srgb", "video__transfer": "gamma", "video__range": "limited"}
    optics = Optics(panel_of(panel__bits=6, **keys))
    assert optics.target(np.array([0, 16, 89, 235, 255])) == pytest.approx([0, 0, 3**-2.2, 1, 1])
    wanted = [0.001, 0.001 + 0.999 * 0.090842, 1]
    assert optics.transmission(np.array([0, 21, 63])) == pytest.approx(wanted, rel=1e-4)
