import numpy as np
import pytest

from support.panels import flat, panel_of, played, seen
from zonelight import InputError, Model
from zonelight.golden_model.compensate.dither import Dither
from zonelight.golden_model.video.polarity import polarity
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics
from zonelight.sim.score.viewing import Viewer
from zonelight.spec.panel.sections.tcon import INVERSIONS

PANEL = panel_of(68, 68, 4, 4, panel__bits=6)
RAMP = flat(PANEL, 20 * 64 + np.arange(68)[:, None])


def dithered(fine, count):
    stage = Dither(PANEL)
    return np.array([stage.apply(fine) for _ in range(count)], int)


def test_each_sub_pixel_averages_its_fine_code_between_two_neighbours():
    frames = dithered(RAMP, 17)
    assert np.abs(frames.mean(axis=0) - RAMP / 64).max() < 0.04
    assert np.ptp(frames, axis=0).max() == 1


@pytest.mark.parametrize("inversion", INVERSIONS)
def test_every_sub_pixel_is_dc_balanced_at_every_level(inversion):
    signs = np.array([2 * polarity(PANEL, inversion, n) - 1 for n in range(68)])
    bias = np.cumsum((dithered(RAMP, 68) - RAMP // 64) * signs, axis=0)
    assert not bias[[33, 67]].any()
    assert np.abs(bias).max() <= 4


@pytest.mark.parametrize("inversion", [name for name in INVERSIONS if name != "frame"])
def test_no_frame_of_a_flat_field_favours_a_polarity_or_flickers(inversion):
    signs = 2 * polarity(PANEL, inversion, 0) - 1
    for fraction in range(64):
        frames = dithered(flat(PANEL, 640 + fraction), 3)
        assert not (frames * signs).sum(axis=(1, 2)).any()
        assert np.ptp(frames.sum(axis=(1, 2))) == 0


@pytest.mark.parametrize(("bits", "output"), [(8, 6), (8, 8), (8, 10), (10, 6), (10, 8), (10, 10)])
def test_pixels_that_pass_through_are_scaled_to_the_lcd(bits, output):
    panel = panel_of(256, 17, 4, 2, panel__bits=bits, panel__output_bits=output, panel__dither=True)
    codes = np.linspace(0, panel.max_code, 256).round()
    pixels = Model(panel).step(flat(panel, codes[:, None])).pixels[..., 0]
    assert pixels.mean(axis=0) == pytest.approx(codes / panel.max_code * (2**output - 1), abs=0.05)
    assert (set(pixels[:, 0]), set(pixels[:, -1])) == ({0}, {2**output - 1})


def test_a_6_bit_panel_shows_every_8_bit_grey():
    def error(**keys):
        panel = panel_of(256, 16, 4, 2, panel__bits=6, dimming__mode="off", **keys)
        ramp = flat(panel, np.arange(256)[:, None])
        light = np.mean([seen(panel, shown) for shown in played(panel, [ramp] * 18)[1:]], axis=0)
        return np.abs(lightness(light) - lightness(Optics(panel).target(ramp)))[:, 12:].max()

    assert error() < 0.08
    assert error(panel__dither=False) > 0.8


def test_a_file_that_asks_for_none_of_this_builds_neither_stage():
    assert not {"range", "dither"} & {b.name for b in Model(panel_of(panel__bits=10)).blocks}


def test_two_depths_for_the_lcd_are_refused():
    with pytest.raises(InputError, match=r"must be 6 with panel\.bits = 6"):
        panel_of(panel__bits=6, panel__output_bits=8)


@pytest.mark.parametrize("dither", [False, True])
def test_the_undimmed_display_that_it_is_scored_against_has_the_same_grain(dither):
    panel = panel_of(panel__bits=6, panel__dither=dither, dimming__mode="off")
    ramp = flat(panel, np.arange(128, 224)[:, None])
    frame = Viewer(panel).see(ramp, played(panel, [ramp] * 2)[-1])
    assert frame.undimmed_error == pytest.approx(frame.score.error, rel=0.05)
