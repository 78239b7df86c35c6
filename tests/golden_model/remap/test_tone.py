import numpy as np
import pytest

from support.curves import flat, remap, tiny_panel
from zonelight.golden_model.remap.tone import Tone
from zonelight.spec.panel.sections.curves import TONE_MODES

WIDE = {"panel.width": 512, "panel.height": 300}  # so many pixels that their counts are scaled


def tone_for(mode, keys=None):
    panel = tiny_panel(WIDE | {"tone.mode": mode} | (keys or {}))
    return Tone(panel), panel


def curve_after(tone, frame):
    """The output for every code, once the stage has seen `frame`."""
    remap(tone, frame)
    return tone.apply(np.arange(256 if frame.dtype == np.uint8 else 1024))


def ramp(panel, low, high):
    return flat(panel, np.linspace(low, high + 1, panel.lcd.width, endpoint=False)[:, None])


@pytest.mark.parametrize("bits", [8, 10])
@pytest.mark.parametrize(
    ("mode", "keys", "formula"),
    [
        ("exp", {}, lambda x: 2**x - 1),
        ("log", {}, lambda x: np.log2(x + 1)),
        (
            "exp",
            {"tone.exp_a": 0.125, "tone.exp_b": 3, "tone.exp_c": 0.7},
            lambda x: 3 ** (0.7 * (x - 0.125)) - 1,
        ),
        (
            "log",
            {"tone.log_a": 0.1, "tone.log_b": 0.8, "tone.log_c": 3},
            lambda x: 0.1 + np.log(x + 1) / (0.8 * np.log(3)),
        ),
    ],
)
def test_the_fixed_curves_follow_their_formulas(mode, keys, formula, bits):
    tone, panel = tone_for(mode, keys | {"panel.bits": bits})
    top = panel.max_code
    codes = np.array([*range(top), top + 1])  # white takes the last knot, which is one code on
    exact = formula(codes / top).clip(0, 1) * top
    assert curve_after(tone, flat(panel, 0)) == pytest.approx(exact, abs=1)


def test_unlimited_equalising_is_the_cumulative_histogram():
    tone, panel = tone_for("equalise", {"tone.min_slope": 0, "tone.max_slope": 32})
    curve = curve_after(tone, ramp(panel, 64, 127))
    assert curve[[0, 64, 80, 96, 112, 128, 255]].tolist() == [0, 0, 64, 128, 192, 255, 255]


def test_equalising_leaves_an_even_histogram_alone():
    tone, panel = tone_for("equalise")
    assert curve_after(tone, ramp(panel, 0, 255)).tolist() == list(range(256))


@pytest.mark.parametrize(("low", "high"), [(0, 0), (100, 100), (0, 127), (200, 255)])
def test_equalising_keeps_its_slopes_and_black_and_white(low, high):
    tone, panel = tone_for("equalise")
    curve = curve_after(tone, ramp(panel, low, high))
    rises = np.diff(curve[::8])
    assert rises.min() >= 0.5 * 8
    assert 1.4 * 8 <= rises.max() <= 2 * 8
    assert (curve[0], curve[255]) == (0, 255)


@pytest.mark.parametrize(("grey", "middle"), [(4, 149), (68, 138), (132, 127), (252, 107)])
def test_auto_lifts_a_dark_picture_and_deepens_a_bright_one(grey, middle):
    tone, panel = tone_for("auto")  # at code 128, `log` gives 149.6 and `exp` 106.1
    assert curve_after(tone, flat(panel, grey))[128] == middle


def test_the_curve_eases_to_a_new_scene_and_then_stands_still():
    tone, panel = tone_for("auto")
    middles = [curve_after(tone, flat(panel, grey))[128] for grey in [4] + [252] * 50]
    assert middles[:3] == [149, 144, 139]
    assert set(middles[-10:]) == {107}


def test_grain_across_a_bin_edge_does_not_flicker():
    def swing(rate):
        tone, panel = tone_for("equalise", {"tone.rate": rate})
        curves = [curve_after(tone, flat(panel, 127 + frame % 2)) for frame in range(40)]
        return np.ptp(curves[-10:], axis=0).max()

    assert swing(0.125) <= 1 < 8 <= swing(1)


def test_pixels_pass_unchanged_at_first_and_as_soon_as_it_is_switched_off():
    tone, panel = tone_for("log")
    frame = ramp(panel, 0, 255)
    assert np.array_equal(tone.apply(frame), frame)
    assert not np.array_equal(remap(tone, frame), frame)
    tone.config["mode"] = TONE_MODES.index("off")
    assert np.array_equal(remap(tone, frame), frame)
