"""The dimmer, against the floating-point optics and against worked examples."""

from itertools import pairwise

import numpy as np
import pytest

from support.panels import boxed, flat, panel_of, played, roomy, seen
from zonelight import InputError, Model
from zonelight.golden_model.leds.steps import cycle_of, pulse_of, steps_of
from zonelight.host.design import register_map
from zonelight.host.retune import retune
from zonelight.sim.score.flicker import FLOOR_DB, flicker
from zonelight.spec.leds.dimmer_notes import dimmer_facts, dimmer_findings
from zonelight.spec.leds.steps import GAIN, StepPlan, step_plan

CHIPS = {
    "pwm": {},
    "tlc5955": {},
    "lp5860": {},
    "as3820": {"driver__set_ohms": 20},
    "tlc5947": {},
    "spi7001": {},
}
GREYS = (24, 48, 96, 160, 255)


def lightness(y):
    return np.where(y > 216 / 24389, 116 * np.cbrt(y) - 16, y * 24389 / 27)


def with_chip(make, chip, **keys):
    return make(driver__chip=chip, **CHIPS[chip], **keys)


@pytest.mark.parametrize("brightness", [1e-3, 1e-4])
@pytest.mark.parametrize("chip", CHIPS)
def test_greys_stay_true_at_night(chip, brightness):
    panel = with_chip(roomy, chip, backlight__brightness=brightness)
    frame = flat(panel, 0)
    frame[200:, :] = np.repeat(GREYS, 96)[:, None]
    first, *_, last = played(panel, [frame] * 24)
    found = seen(panel, last)[280, 48::96, 1] / brightness
    wanted = (np.array(GREYS) / 255) ** 2.2
    assert np.abs(lightness(found) - lightness(wanted)).max() < 1
    assert last.duty[0].max() == 0
    assert 0.97 * brightness < first.duty.max() < 1.01 * brightness + step_plan(panel).least_light


@pytest.mark.parametrize("lcd", [0, 1])
def test_led_correction_keeps_white_at_night(lcd):
    panel = panel_of(backlight__brightness=0.002, correction__enabled=True)
    model = Model(panel)
    model.write("correction.lcd", lcd)
    *_, shown = (model.step(flat(panel, 128)) for _ in range(20))
    np.testing.assert_allclose(seen(panel, shown) / 0.002, (128 / 255) ** 2.2, rtol=0.03)


def test_by_day_the_dimmer_changes_nothing():
    plain, dimmed = (
        panel_of(backlight__brightness=0.5, dimmer__enabled=it) for it in (False, True)
    )
    frames = [boxed(plain, 10, 10 * n, 20, 230, 30) for n in range(6)]
    for one, other in zip(played(plain, frames), played(dimmed, frames), strict=True):
        for name in ("pixels", "drive", "duty"):
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def test_the_drive_codes_keep_their_meaning_at_night():
    panel = panel_of(backlight__brightness=0.01)
    for shown in played(panel, [boxed(panel, 10, 10, 20, 255, 40)] * 3):
        np.testing.assert_array_equal(shown.drive[..., 0], np.ceil(shown.duty * 4095 - 1e-9))


def faded(panel, white, frames, ms=None):
    """The LEDs' light in each frame after `brightness.white` has been written."""
    model, frame = Model(panel), flat(panel, 255)
    for _ in range(6):
        model.step(frame, ms=ms)
    model.write("brightness.white", white)
    return np.array([model.step(frame, ms=ms).duty.mean() for _ in range(frames)])


FADING = {"driver__chip": "tlc5955", "dimming__mode": "off", "video__refresh": 50}
FADING |= {"dimmer__rise_ms": 200, "dimmer__fall_ms": 1000}


def test_a_fall_takes_its_time_and_equal_ratios():
    light = faded(panel_of(**FADING), 8, 53)
    np.testing.assert_allclose(light[:51], (8 / 65536) ** (np.arange(51) / 50), rtol=0.03)
    assert light[49] > light[50] == light[52]
    assert all(later <= earlier for earlier, later in pairwise(light))


def test_a_rise_has_a_time_of_its_own():
    light = faded(panel_of(**FADING, backlight__brightness=2**-10), 65536, 12)
    np.testing.assert_allclose(np.log2(light), np.minimum(np.arange(12) - 10, 0), atol=0.01)


def test_a_fade_counts_time_and_not_frames():
    panel = panel_of(**FADING, video__min_refresh=25)
    assert [np.argmin(faded(panel, 64, 55, ms)) for ms in (20, 40)] == [50, 25]


def test_without_a_fade_a_write_acts_in_the_next_frame_and_0_is_dark():
    panel = panel_of(dimming__mode="off", backlight__brightness=0.0001)
    assert faded(panel, 65536, 1) == 1
    assert faded(panel, 0, 1) == 0


@pytest.mark.parametrize("brightness", [0.5, 0.001])
def test_the_safe_level_follows_the_brightness_unless_it_is_given(brightness):
    def safe(write=None, **keys):
        model = Model(panel := panel_of(backlight__brightness=brightness, **keys))
        if write:
            model.write("power.safe_level", write)
        return model.step(flat(panel, 9)).duty.max()

    assert safe() == pytest.approx(brightness, rel=0.01)
    assert safe(backlight__safe_level=1) == 1
    assert safe(backlight__safe_level=0.8) == safe(write=3276) == 0.8


def test_a_board_without_the_dimmer_takes_any_brightness_but_no_fade():
    board = register_map(panel_of())
    night = retune(board, panel_of(backlight__brightness=0.001), ["backlight.brightness"])
    assert night == {"brightness.white": 66}
    with pytest.raises(InputError, match="rise_ms: this would change the board's logic"):
        retune(board, panel_of(dimmer__rise_ms=100), ["dimmer.rise_ms"])


def test_steps_round_up_and_never_fall_short_of_the_shortest_pulse():
    plan = StepPlan(drive_bits=12, dither_bits=4, pulse_bits=3)
    steps = steps_of(plan, np.array([0, 1, 100, 4095]), GAIN.one // 128)
    assert steps.tolist() == [0, 8, 13, 512]


@pytest.mark.parametrize(("dither_bits", "pulse_bits"), [(6, 0), (6, 3), (2, 5), (0, 2)])
def test_a_cycle_holds_exactly_its_steps_in_pulses_that_are_long_enough(dither_bits, pulse_bits):
    plan = StepPlan(12, dither_bits, pulse_bits)
    steps = np.r_[0, 1 << pulse_bits : (4095 << dither_bits) + 1]
    total = 0
    for turn in range(1 << dither_bits):
        pulses = pulse_of(plan, steps, turn)
        assert pulses[pulses > 0].min() >= 1 << pulse_bits and pulses.max() <= 4095
        total += pulses
    np.testing.assert_array_equal(total, steps)


@pytest.mark.parametrize("clock_mhz", [12.3, 23.5, 25, 100])
def test_even_one_dithered_led_does_not_flicker(clock_mhz):
    panel = panel_of(host__clock_mhz=clock_mhz, driver__min_pulse_ns=200)
    cycles = cycle_of(step_plan(panel), np.array([1, 150, 333, 1024]), GAIN.one // 2500)
    for cycle in cycles.T:
        assert flicker(np.tile(cycle, 200), 4.095 / clock_mhz).db == FLOOR_DB


def test_the_currents_are_the_data_sheets():
    """20 mA is 23.9 mA at a trim of 103, which is 83.0%. A trim of 45 is 41.9%, and 1 is 10.7%."""
    currents = step_plan(panel_of(driver__chip="tlc5955", dimmer__enabled=True)).currents
    np.testing.assert_allclose(np.array(currents)[[0, 1, 3]], [1, 41.9 / 83, 10.7 / 83], rtol=2e-3)
    keys = {"driver__chip": "tlc5955", "dimmer__enabled": True}
    assert step_plan(panel_of(**keys, driver__min_current=1)).currents == (1,)
    assert len(step_plan(panel_of(**keys, driver__min_current=0.01)).currents) == 6


def test_check_gives_the_range_and_says_where_it_ends():
    panel = panel_of(backlight__brightness=1e-4)
    assert list(dimmer_facts(panel)) == [
        "the least light is 1/262,080 of the full, by PWM and dither at 95 Hz"
    ]
    assert not dimmer_findings(panel)
    (coarse,) = dimmer_findings(panel_of(backlight__brightness=1e-4, driver__chip="tlc5947"))
    assert "244% of white" in coarse.text
    (plain,) = dimmer_findings(panel_of(backlight__brightness=1e-3, dimmer__enabled=False))
    assert "without the dimmer" in plain.text


HOT = {
    "thermal__sensor": "host",
    "thermal__derating": [[70, 1], [95, 0.05]],
    "thermal__celsius": 95,
}


@pytest.mark.parametrize("limit", [{"backlight__power_limit": 0.1}, {"boost__limit": 0.07}, HOT])
@pytest.mark.parametrize("chip", ["pwm", "tlc5955"])
def test_a_limit_that_the_true_power_is_under_does_not_dim_the_night(chip, limit):
    panel = panel_of(backlight__brightness=0.01, driver__chip=chip, **limit)
    first, *_, white = played(panel, [flat(panel, 255)] * 12)
    assert (first.duty.mean(), white.duty.mean()) == pytest.approx((0.01, 0.01), rel=0.02)
    grey = played(panel, [flat(panel, 64)] * 24)[-1]
    np.testing.assert_allclose(seen(panel, grey) / 0.01, (64 / 255) ** 2.2, rtol=0.03)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"dimmer__enabled": False, "dimmer__fall_ms": 9}, "dimmer.fall_ms needs the dimmer"),
        ({"dimmer__rise_ms": 9, "strobe__share": 0.5}, "rise_ms: the dimmer cannot work with a"),
        ({"driver__min_pulse_ns": 99, "driver__chip": "lp5860"}, "min_pulse_ns: is for pwm"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Model(panel_of(**keys))
