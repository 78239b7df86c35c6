"""The power, the ramp, correction and calibration with staggered and absent LEDs."""

import numpy as np
import pytest

from support.absent import drawn_panel, present_in
from support.panels import after, flat, panel_of, played
from support.shaped import light_of_leds, shaped_keys
from zonelight import load_panel
from zonelight.golden_model.adjust.correction import Correction
from zonelight.golden_model.calibration.calibration import Calibration
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.sim.benchmarks.scan import EVENTS, play_event
from zonelight.sim.devices.sensors import SensedBacklight
from zonelight.sim.leds.waveform import open_waveform
from zonelight.spec.formats import DUTY, FACTOR
from zonelight.spec.places import led_places, visible
from zonelight.spec.timing import nominal_timing

ROUND = "..ooo.. .ooooo. ooooooo ooo.ooo ooooooo .ooooo. ..ooo.."
PRESENT = present_in(ROUND)


@pytest.mark.parametrize(
    "keys",
    [
        {"backlight.power_limit": 0.5},
        {"backlight.power_limit": 0.5, "correction.enabled": True, "dimmer.enabled": True},
        {"boost.limit": 0.5, "boost.zone_limit": 0.9},
    ],
)
def test_present_leds_share_the_whole_limit_and_absent_ones_are_never_lit(tmp_path, keys):
    panel = drawn_panel(tmp_path, ROUND, keys | {"dimming.mode": "off"})
    with open_waveform("model", panel) as leds:
        for shown in played(panel, [flat(panel, 255)] * 4):
            for duty in (shown.duty, *leds.step(shown.drive).duty):
                assert not duty[~PRESENT].any()
                assert duty[PRESENT].mean() == pytest.approx(0.5, abs=0.002)


def test_the_heat_is_that_of_the_present_leds(tmp_path):
    keys = {"boost.limit": 0.5, "boost.time_s": 3, "dimming.mode": "off"}
    panels = (
        drawn_panel(tmp_path, drawing, keys | {"backlight.brightness": 0.25})
        for drawing in ("ooo ooo", "oo. .oo")
    )
    whole, cut = (after(panel, flat(panel, 255)).taps["boost_state"] for panel in panels)
    assert np.array_equal(whole, cut)


def ramp(panel, *drives, limit=4095):
    """Every set after the first frame's."""
    leds, present = LedDrive(panel, nominal_timing(panel)), led_places(panel).present
    frames = [leds.step((drive * present)[..., None], limit) for drive in drives]
    return np.array([update.drive[..., 0] for updates in frames[1:] for update in updates])


@pytest.mark.parametrize("stagger", [0.5, -0.5, 0.25, -1])
@pytest.mark.parametrize("place", [(2, 3), (3, 2), (1, 1)])
def test_the_leds_that_fill_in_are_the_nearest_ones_that_exist(tmp_path, stagger, place):
    panel, target = drawn_panel(tmp_path, ROUND, {"backlight.stagger": stagger}), 600 * PRESENT
    target[place] = 4000
    moved = (ramp(panel, 600, target, target) != 600 * PRESENT).any(axis=0)
    places = led_places(panel)
    down, across = abs(places.y - places.y[place]), abs(places.x - places.x[place])
    assert np.array_equal(moved, PRESENT & ((down == 1) & (across < 1) | (down + across <= 1)))


def test_still_grey_beside_a_new_window_is_as_steady_as_on_a_plain_grid():
    plain, staggered = (
        play_event(load_panel("360p", {"backlight.stagger": stagger}), EVENTS[1])
        for stagger in (0, 0.5)
    )
    assert staggered.dark < 1.03 * plain.dark
    assert staggered.bright < 0.5


def test_an_even_light_stays_even_beside_absent_places(tmp_path):
    panel = drawn_panel(tmp_path, ".oo.ooo.", {"backlight.stagger": 0.5})
    sets = ramp(panel, 200, 3000, 3000)[:, 0, led_places(panel).present[0]]
    assert len(np.unique(sets)) > 5
    assert (sets == sets[:, :1]).all()


def test_no_set_of_the_ramp_spends_the_absent_leds_share_of_the_limit(tmp_path):
    """The top rises before the bottom falls."""
    panel, top = drawn_panel(tmp_path, ROUND), np.arange(7)[:, None] < 3
    sets = ramp(panel, 2000 * top[::-1], *[2000 * top] * 3, limit=840)
    assert sets[:, PRESENT].mean(axis=1).max() == 840


@pytest.mark.parametrize("stagger", [0, 0.5, -0.3])
@pytest.mark.parametrize(("output", "level"), [(0, 0.1), (0.6, 0.2)])
def test_real_neighbours_make_up_for_any_faulty_led(tmp_path, stagger, output, level):
    """The cap leaves the weak LED short at a level at which its neighbours have duty to spare."""
    keys = shaped_keys(tmp_path, stagger=stagger, wall=0)
    panel = panel_of(correction__enabled=True, correction__cap=0.25, **keys)
    stage, present = Correction(panel), led_places(panel).present
    lights = light_of_leds(panel, present)[..., visible(panel)]
    for place in np.argwhere(present):
        outputs = np.ones(present.shape)
        outputs[*place] = output
        stage.config["outputs"] = FACTOR.encode(outputs).ravel()
        duty = DUTY.decode(stage.apply(DUTY.encode(level * present[..., None])))[..., 0]
        light = np.tensordot(duty * outputs, lights) / lights.sum(axis=(0, 1)) / level
        assert light.min() > 0.995  # the shares allow 0.2% of an LED's peak, and the rim is dimmer
        assert light.max() < (1.5 if output else 3.5)
        assert not duty[~present].any()


@pytest.mark.parametrize("entry", [0, FACTOR.one, FACTOR.max])
def test_an_absent_led_is_not_taken_for_a_dead_or_a_bright_one(tmp_path, entry):
    keys = {"correction.enabled": True, "correction.lower": True, "correction.dead_below": 0}
    stage, duty = Correction(drawn_panel(tmp_path, ROUND, keys)), 20000 * PRESENT[..., None]
    stage.config["outputs"][~PRESENT.ravel()] = entry
    assert np.array_equal(stage.apply(duty), duty)


@pytest.mark.parametrize(("sensors", "unfitted"), [("each", 0), ("corners", 7), ("shared", 15)])
def test_calibration_finds_staggered_outputs_and_misses_no_unfitted_sensor(
    tmp_path, sensors, unfitted
):
    keys = {"backlight.stagger": 0.5, "calibration.sensors": sensors}
    panel = drawn_panel(tmp_path, ROUND, keys)
    outputs = np.random.default_rng(0).uniform(0.5, 1.1, PRESENT.shape) * PRESENT
    rig, calibration = SensedBacklight(panel, outputs), Calibration(panel)
    rig.stuck = {unfitted: 4095}
    calibration.run(rig)
    assert FACTOR.decode(calibration.config["outputs"]) == pytest.approx(outputs.ravel(), abs=0.01)
    assert not calibration.sensor_flags.any()


def test_a_shared_sensor_expects_the_light_of_each_led_from_its_real_place(tmp_path):
    keys = {"backlight.stagger": 0.5, "backlight.wall_reflectance": 0}
    panel = drawn_panel(tmp_path, "oo oo", keys | {"calibration.sensors": "shared"})
    nominal = Calibration(panel).config["nominal"]
    light = light_of_leds(panel, np.ones((2, 2), bool))[..., 15:17, 15:17].mean(axis=(2, 3))
    assert nominal / nominal.max() == pytest.approx(light.ravel() / light.max(), abs=0.005)
    assert nominal[1] > 1.2 * nominal[0]
