"""The ramp's arithmetic against floating point, and its sets against worked examples."""

from dataclasses import replace

import numpy as np
import pytest

from zonelight.golden_model.leds.drive import LedDrive
from zonelight.golden_model.leds.ramp import harmonic_step, within_limit
from zonelight.spec.errors import InputError
from zonelight.spec.leds.advice import ramp_advice
from zonelight.spec.leds.driver import DRIVER_BLOCK, ramp_plan
from zonelight.spec.leds.pace import frame_clocks
from zonelight.spec.leds.ramp import REMAINING, TOE
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime, nominal_timing

SHAPE = (18, 32, 1)


def waveform(keys, drives, limit=65535):
    """Times in frames, and the drive codes from each on, on 720p."""
    panel = load_panel("720p", keys)
    leds = LedDrive(panel, nominal_timing(panel))
    updates = [u for drive in drives for u in leds.step(np.broadcast_to(drive, SHAPE), limit)]
    clocks, codes, *_ = zip(*updates, strict=True)
    return np.array(clocks) / frame_clocks(panel), np.array(codes)[..., 0]


def test_a_step_is_a_blend_of_the_reciprocals():
    duty, target = (np.random.default_rng(0).random((2, 10_000)) ** 4 * 65535).astype(int)
    remaining = np.arange(10_000) % REMAINING.max
    share, step = REMAINING.decode(remaining), harmonic_step(duty, target, remaining, remaining)
    assert np.allclose(
        step + TOE, 1 / (share / (duty + TOE) + (1 - share) / (target + TOE)), 0.011, 2
    )
    assert ((step - duty) * (target - step) >= 0).all()
    assert np.array_equal(harmonic_step(duty, target, 0, 0), target)
    assert np.array_equal(harmonic_step(duty, target, REMAINING.max, REMAINING.max), duty)
    leaps = target + TOE > 2 * (duty + TOE)
    assert np.array_equal(
        harmonic_step(duty, target, 0, REMAINING.max), np.where(leaps, duty, target)
    )


def test_a_rise_waits_for_room_and_a_fall_never_does():
    sent = np.array([10, 10, 10, 10])
    assert within_limit(sent, np.array([30, 0, 30, 0]), 11).tolist() == [14, 0, 20, 0]
    assert within_limit(sent, np.array([30, 5, 0, 30]), 8).tolist() == [10, 5, 0, 17]


@pytest.mark.parametrize("chip", ["pwm", "tlc5947", "tlc5955", "lp5860"])
def test_the_leds_come_to_rest_on_the_duties_exactly(chip):
    full = 4095 if chip in ("pwm", "tlc5947") else 65535
    start, target = (np.random.default_rng(1).random((2, *SHAPE)) ** 4 * (full + 1)).astype(int)
    _, codes = waveform({"driver.chip": chip}, [0, start, *[target] * 5], full)
    assert np.array_equal(codes[-1], target[..., 0])


@pytest.mark.parametrize("chip", ["tlc5955", "tlc5947"])
@pytest.mark.parametrize(("row", "rises"), [(0, True), (9, True), (17, True), (9, False)])
def test_light_times_transmission_is_constant_for_a_line_at_the_rows_edge(chip, row, rises):
    """That is its lower edge for a rise, and its upper edge for a fall."""
    keys = {"driver.chip": chip, "panel.response_ms": 8}
    low, high = (4000, 32000) if chip == "tlc5955" else (250, 2000)
    old, new = (low, high) if rises else (high, low)
    times, codes = waveform(keys, [old, new, new, new])
    written = 1 + min(row + (1.05 if rises else -0.05), 18) / 18 * 720 / 750
    since = np.linspace(times[1:-1], times[2:], 500).clip(min=written) - written
    opening = 1 / new + (1 / old - 1 / new) * np.exp(-since * 1000 / 60 * np.log(9) / 8)
    assert opening.mean(axis=0) * codes[1:-1, row, 7] == pytest.approx(1, abs=0.07)


def test_neighbours_fill_in_only_while_an_led_is_on_its_way():
    target = np.full(SHAPE, 600)
    target[9, 9] = 65535
    _, codes = waveform({"driver.chip": "tlc5955"}, [600, *[target] * 4])
    assert codes[:, 9, 10].max() > 3 * 600 == 3 * codes[-1, 9, 10] == 3 * codes[:, 9, 11].max()
    _, codes = waveform(
        {"driver.chip": "tlc5955", "backlight.spread_width": 0.3}, [600, target, target]
    )
    assert (codes[:, 9, 10] == 600).all()


@pytest.mark.parametrize(
    "keys",
    [{}, {"driver.follow_raster": True}, {"driver.chip": "tlc5955"}, {"panel.response_ms": 0}],
    ids=str,
)
def test_the_power_limit_holds_while_the_top_rises_before_the_bottom_falls(keys):
    top = np.where(np.arange(18)[:, None, None] < 9, 2000, 0)
    drives = [1000, top[::-1], top[::-1], *[top] * 6]
    _, unlimited = waveform(keys, drives, 4095)
    _, codes = waveform(keys, drives, 1000)
    assert codes.mean(axis=(1, 2)).max() <= 1000 < unlimited.mean(axis=(1, 2)).max()
    assert (codes[-1] == top[..., 0]).all()


@pytest.mark.parametrize("chip", ["pwm", "tlc5955"])
def test_a_delay_switches_all_leds_at_once(chip):
    times, codes = waveform({"driver.chip": chip, "driver.delay_ms": 5}, [1, 2, 3])
    assert times == pytest.approx([0, 1.3, 2.3], abs=1e-4)
    assert (codes.T == [1, 2, 3]).all()


@pytest.mark.parametrize(("chip", "within"), [("pwm", 1e-3), ("tlc5955", 1 / 18)])
def test_with_follow_raster_each_row_steps_as_the_raster_reaches_it(chip, within):
    keys = {"driver.chip": chip, "driver.follow_raster": True, "driver.delay_ms": 5}
    times, codes = waveform(keys, [100, 4000, 4000, 4000])
    assert set(codes.flat) == {100, 4000}
    stepped = times[(codes[:, :, 0] == 4000).argmax(axis=0)]
    assert stepped == pytest.approx(1.3 + np.arange(18) * 40 / 750, abs=within)


@pytest.mark.parametrize(
    ("keys", "ramps"),
    [
        ({}, 1),
        ({"driver.delay_ms": 0}, 0),
        ({"driver.follow_raster": False}, 0),
        ({"driver.ramp": False}, 0),
        ({"driver.ramp": True, "driver.delay_ms": 0}, 1),
    ],
)
def test_a_file_that_times_the_leds_itself_gets_no_ramp(keys, ramps):
    panel = load_panel("720p", keys)
    assert DRIVER_BLOCK.block(panel, nominal_timing(panel)).config()["ramp"] == ramps


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"driver.delay_ms": 2}, "ramp: cannot be true together with"),
        ({"compensation.enabled": False, "host.uart": False}, "ramp: needs compensation"),
    ],
)
def test_a_ramp_that_cannot_be_had_is_refused(keys, message):
    panel = load_panel("720p", {"driver.ramp": True, **keys})
    with pytest.raises(InputError, match=message):
        DRIVER_BLOCK.block(panel, nominal_timing(panel))


def test_the_advice_on_chains_is_true_and_is_given_only_where_it_helps():
    slow = load_panel("1080p", {"driver.chip": "tlc5955", "driver.sclk_mhz": 2})
    assert ramp_advice(slow).endswith("only 1 update a frame; driver.chains = 4 would give 6")
    assert ramp_plan(replace(slow, driver=replace(slow.driver, chains=4))).updates == 6
    for chip in ("pwm", "tlc5955", "lp5860", "tlc5947"):
        assert ramp_advice(load_panel("1080p", {"driver.chip": chip})) is None


@pytest.mark.parametrize(("frames", "slowdown"), [(1, 1), (3, 1), (1.3, 1.3), (3, 3)])
def test_each_row_falls_with_the_crystal_from_when_the_raster_passes(frames, slowdown):
    """The exponential of the manual, in floating point, whatever the blanking and the line time."""
    panel = load_panel("720p", {"video.refresh": 144, "panel.response_ms": 20})
    leds, time = LedDrive(panel, nominal_timing(panel)), FrameTime(frames * 1000 / 144, slowdown)
    leds.write("fill", 0)
    leds.frame(np.full(SHAPE, 4000), 4095, time)
    updates = leds.frame(np.full(SHAPE, 1000), 4095, time)
    interval_ms = ramp_plan(panel).interval / 25_000
    assert len(updates) >= time.ms / interval_ms - 1

    # How long each row has been falling, by the distance in 1 / duty that is left.
    inverse = 1 / (16 * np.array([4000, 1000, *updates[-1].drive[:, 0, 0]]) + TOE)
    fallen_ms = -20 / np.log(9) * np.log((inverse[2:] - inverse[1]) / (inverse[0] - inverse[1]))
    passed_ms = np.arange(18) / 18 * slowdown * 1000 / 144 * 720 / 750
    expected = updates[-1].clock / 25_000 + interval_ms / 2 - passed_ms
    # A row loses up to an update and a half each time that the table begins again.
    allowed = 0.3 if frames == 1 else 1.5 * max(frames / slowdown - 1, 1)
    assert np.abs(fallen_ms - expected).max() < allowed * interval_ms


def test_a_source_that_is_a_little_fast_or_slow_gets_the_same_updates():
    panel, drives = load_panel("720p"), np.random.default_rng(0).integers(4096, size=(4, *SHAPE))
    found = []
    for factor in (1, 0.99, 1.005):
        leds, time = LedDrive(panel, nominal_timing(panel)), FrameTime(factor * 1000 / 60, factor)
        found.append(
            [(u.clock, u.drive.tolist()) for d in drives for u in leds.frame(d, 4095, time)]
        )
    assert found[0] == found[1] == found[2]
