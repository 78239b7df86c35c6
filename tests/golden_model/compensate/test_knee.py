import numpy as np
import pytest

from support.panels import boxed, flat, panel_of, played
from zonelight.golden_model.compensate.compensation import Compensation
from zonelight.spec.formats import to_stops

PANEL = panel_of(256, 128)
RAMP = flat(PANEL, np.arange(256)[:, None])


def shown(frames, light, limited=False, **keys):
    """The green codes of the last frame, under even light."""
    stage, stops = Compensation(panel_of(256, 128, **keys)), to_stops(light).astype("i4")
    return [stage.apply(frame, lambda _: stops, limited=limited) for frame in frames][-1][..., 1]


def clipped(frames, light):
    return shown(frames, light, compensation__knee=0)


@pytest.mark.parametrize(("knee", "code"), [(4, 218), (8, 236), (16, 245)])
def test_a_worked_highlight(knee, code):
    # White lacks 2 stops, and 136 has just enough: 255 * 2 ** (-2 / knee / 2.2).
    line = shown([RAMP], 1 / 4, compensation__knee=knee)[-1]
    assert (line[136], line[255]) == (code, 255)


def test_highlights_keep_detail_and_order_and_shadows_are_untouched():
    bent, flat_topped = shown([RAMP], 1 / 8).astype(int), clipped([RAMP], 1 / 8)
    assert set(flat_topped[-1, 100:]) == {255}
    assert len(set(bent[-1, 100:])) > 25
    assert np.diff(bent).min() >= 0
    assert np.array_equal(bent[:, :70], flat_topped[:, :70])


def test_the_knee_draws_no_edge():
    frame = RAMP.copy()
    frame[:40] = frame[60:] = 100
    column = shown([frame], 1 / 8)[:, 100].astype(int)
    assert column[0] == column[-1] == 255 > column.min() + 20
    assert np.abs(np.diff(column)).max() <= 10  # of 128 lines; in proportion less on a real panel


def test_a_highlight_keeps_its_hue():
    frame = RAMP.copy()
    frame[:, 0] = 200, 100, 50
    stops = to_stops(1 / 8).astype("i4")
    red, green, blue = Compensation(PANEL).apply(frame, lambda _: stops)[-1, 0]
    assert red < 250
    assert [green, blue] == pytest.approx([red / 2, red / 4], abs=1.5)


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_flat_field_loses_no_light(limited, count):
    assert shown([flat(PANEL, 200)] * count, 0.11, limited).min() == 255


def test_grey_beside_a_plain_window_is_untouched():
    frame = boxed(PANEL, 20, 20, 100, background=60)
    assert np.array_equal(shown([frame], 0.045), clipped([frame], 0.045))


def test_a_small_window_keeps_its_detail_if_it_has_any():
    frame = flat(PANEL, 60)
    frame[20:44, 20:44] = RAMP[:24, 140::5]
    assert len(set(shown([frame], 1 / 8)[43, 20:44])) > 12


def test_a_still_that_a_method_clips_on_purpose_is_untouched():
    assert np.array_equal(shown([RAMP] * 9, 1 / 4), clipped([RAMP], 1 / 4))


def test_under_the_power_limit_a_still_keeps_detail_and_has_no_shading():
    codes = played(panel_of(256, 128, backlight__power_limit=0.1), [RAMP] * 24)[-1].pixels
    assert np.ptp(codes[:, 200:, 1], axis=0).max() <= 1
    assert len(set(codes[0, 200:, 1])) > 5


def test_only_the_first_frame_after_a_cut_has_a_knee():
    clip = [flat(PANEL, 90)] * 12 + [RAMP] * 4
    bent, plain = (played(panel_of(256, 128, compensation__knee=k), clip) for k in (4, 0))
    assert len(set(bent[12].pixels[-1, 128:, 1])) > 20 * len(set(plain[12].pixels[-1, 128:, 1]))
    for index in (11, 14, 15):
        assert np.array_equal(bent[index].pixels, plain[index].pixels)
