from dataclasses import replace

import numpy as np
import pytest

from support.media import TINY
from zonelight.golden_model.core import Shown
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.score.viewing import Tally, Viewer
from zonelight.spec.panel import load_panel

LEAK = 0.9033
"""The L* of a thousandth of white."""


def flat(viewer, code, duty):
    """A flat frame whose codes go to the LCD as they are."""
    frame = np.full((64, 96, 3), code, np.uint8)
    return viewer.see(frame, Shown(frame, np.full((5, 6, 1), round(255 * duty)), drive_bits=8))


def test_a_clip_worked_by_hand():
    viewer, tally = Viewer(TINY), Tally()
    for code, duty in ((0, 1), (0, 0), (255, 0.2), (255, 1)):
        tally.add(flat(viewer, code, duty))
    too_dark = 100 - 51.837  # a fifth of white has an L* of 51.837
    assert tally.mean.power == pytest.approx(0.55)
    assert tally.mean.error == pytest.approx((LEAK + too_dark) / 4, abs=1e-3)
    assert tally.mean_undimmed_error == pytest.approx(LEAK / 2, abs=1e-3)
    assert (list(tally.worse_than_undimmed), tally.worst[0]) == ([0, 0, 1, 0], 2)
    own, undimmed, rule = tally.summaries
    assert own.cost == pytest.approx((LEAK**2 + too_dark**2) / 4 + 0.055, rel=1e-4)
    assert undimmed == pytest.approx((1, LEAK / 2, LEAK**2 / 2 + 0.1, LEAK), rel=1e-3)
    # The zone maximum starts fully lit, is dark for the first white frame, and then catches up.
    assert rule == pytest.approx((0.5, (LEAK + 100) / 4, (LEAK**2 + 1e4) / 4 + 0.05, 100), rel=1e-4)


def test_the_first_frame_is_not_the_worst_for_being_undimmed():
    viewer, tally = Viewer(TINY), Tally()
    for duty in (1, 0.2, 0.4, 0):
        tally.add(flat(viewer, 0, duty))
    assert tally.worst[0] == 2


@pytest.mark.parametrize("worn", [False, True])
def test_there_is_one_error_without_dimming(tmp_path, worn):
    (tmp_path / "leds.csv").write_text("1,1,0.5,1,1,1\n" * 5)
    keys = {"panel.width": 96, "panel.height": 64, "backlight.brightness": 0.7}
    panel = load_panel(
        "small", keys | ({"backlight.outputs": tmp_path / "leds.csv"} if worn else {})
    )
    undimmed, frame = Viewer(panel).undimmed, SCENES["letterbox"].frame(panel)
    assert undimmed.error(frame) == pytest.approx(undimmed.score(frame).error, rel=1e-4)
    assert (undimmed.error(frame) > 1) == worn


def test_the_undimmed_picture_has_the_master_brightness_and_true_colours():
    keys = {"leds": "rgb", "brightness": 0.5, "matrix": ((0.8, 0.2, 0), (0.1, 0.9, 0), (0, 0, 1))}
    panel = replace(TINY, backlight=replace(TINY.backlight, **keys))
    light = Viewer(panel).undimmed.light(SCENES["red"].frame(panel))
    assert light[9, 9] == pytest.approx([0.5, 0.0005, 0.0005], rel=1e-3)


@pytest.mark.parametrize(
    ("scene", "nits"),
    [("patch", pytest.approx([800, 0.8])), ("green", [pytest.approx(572.4, abs=0.1), None])],
)
def test_luminance_weighs_the_colours_as_the_eye_does(scene, nits):
    viewer = Viewer(replace(TINY, lcd=replace(TINY.lcd, peak_nits=800)))
    frame = SCENES[scene].frame(TINY)
    assert list(viewer.luminance(frame, viewer.undimmed.light(frame))) == nits
