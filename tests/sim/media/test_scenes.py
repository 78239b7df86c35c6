import numpy as np
import pytest

from zonelight.cli import main
from zonelight.sim.media.scenes import SCENES, find_scene
from zonelight.spec.panel import load_panel


def sized(width, height, bits=8):
    keys = {"panel.width": width, "panel.height": height, "panel.bits": bits}
    return load_panel("small", keys | {"backlight.rows": 1, "backlight.columns": 1})


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_fits_any_panel_and_moves_only_if_it_is_a_clip(name):
    scene = SCENES[name]
    for panel, dtype in ((sized(8, 4), np.uint8), (sized(45, 81, 10), np.uint16)):
        frame = scene.frame(panel, 20)
        assert (frame.shape, frame.dtype) == ((panel.lcd.height, panel.lcd.width, 3), dtype)
        assert frame.max() <= panel.max_code
    assert frame.any() == (name != "black")
    assert (frame != scene.frame(panel)).any() == (scene.length > 1)


@pytest.mark.parametrize(
    ("name", "share"), [("patch", 0.08), ("corners", 0.1), ("checkerboard", 0.5)]
)
def test_white_share_of_the_displayhdr_patterns(name, share):
    assert (SCENES[name].frame(sized(480, 272)) == 255).mean() == pytest.approx(share, abs=0.001)


def test_the_moving_box_keeps_its_size():
    assert {np.count_nonzero(f) for f in SCENES["moving-box"].frames(sized(200, 100))} == {
        9 * 8 * 3
    }


def test_a_ramp_holds_every_code_and_a_grey_is_on_the_eight_bit_scale():
    panel = sized(1024, 4, bits=10)
    assert SCENES["ramp"].frame(panel)[2, :, 1].tolist() == list(range(1024))
    assert (find_scene("grey-180").frame(panel) == 722).all()


def test_the_clusters_lamps_come_on_inside_their_regions_and_its_corners_are_black():
    first, red, both = (SCENES["cluster"].frame(sized(1920, 720), n) for n in (29, 30, 70))
    middle, battery, warning = (
        np.s_[560:, 760:1160],
        np.s_[600:664, 832:896],
        np.s_[600:664, 1024:1088],
    )
    assert not first[middle].any()
    assert red[middle].sum() == red[battery][..., 0].sum() > 0
    assert both[middle].sum() - red[middle].sum() == both[warning].sum() > 0
    assert not both[:, :120].any() and not both[:, -120:].any()


def test_the_scene_cluster_runs_on_the_preset_of_that_name(capsys):
    assert main(["run", "cluster", "--panel=cluster", "--frames=2", "--score"]) == 0
    assert "region 1: at least" in capsys.readouterr().out
