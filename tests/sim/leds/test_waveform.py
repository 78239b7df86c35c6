"""The LED drive's Verilog against its model, update by update."""

from contextlib import closing

import numpy as np
import pytest

from zonelight.golden_model.leds.drive import LedDrive
from zonelight.sim.leds.rtl_drive import RtlLedDrive
from zonelight.sim.leds.waveform import LedLockstep, open_waveform, with_one_pin
from zonelight.spec.errors import ZonelightError
from zonelight.spec.leds.driver import ramp_plan
from zonelight.spec.leds.pace import Raster
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime, nominal_timing

FAST = {"video.refresh": 400, "panel.response_ms": 1.5}
SLOW = pytest.mark.slow


def drives_of(keys):
    panel = with_one_pin(load_panel("small", FAST | keys))
    timing = nominal_timing(panel)
    return panel, LedDrive(panel, timing), closing(RtlLedDrive(panel, timing))


def random_drives(panel):
    """Yield the safe level, and then random sets of drive codes that reach both extremes."""
    rng, full = np.random.default_rng(0), (1 << panel.driver.drive_bits) - 1
    shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
    yield np.full(shape, full // 5)
    while True:
        yield (rng.random(shape) ** 5 * 1.5 * full).astype(int).clip(max=full)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"driver.chip": "tlc5947", "backlight.leds": "rgb"}, marks=SLOW),
        pytest.param({"driver.chip": "tlc5955", "backlight.leds": "rgb"}, marks=SLOW),
        pytest.param({"driver.chip": "lp5860", "backlight.columns": 1}, marks=SLOW),
        pytest.param({"backlight.layout": "top-bottom", "backlight.rows": 2}, marks=SLOW),
        pytest.param({"backlight.layout": "sides", "backlight.columns": 2}, marks=SLOW),
        pytest.param({"compensation.enabled": False, "host.uart": False}, marks=SLOW),
    ],
    ids=str,
)
def test_the_rtl_equals_the_model_through_every_change_of_mode(keys):
    panel, model, opened = drives_of(keys)
    full, drives = (1 << panel.driver.drive_bits) - 1, random_drives(panel)
    script = [
        *[({}, full), ({}, full // 4), ({"fill": 0}, full // 8), ({"fill": 1}, full)],
        *[({"delay": 20_000}, full), ({"delay": 0}, full // 4), ({"ramp": 0}, full)],
        *[({"row_time": 9000}, full), ({}, full // 4), ({"delay": 9000}, full // 4)],
        ({"ramp": 1, "row_time": 0, "delay": 0}, full),
    ]
    with opened as rtl:
        both, count = LedLockstep(model, rtl), 0
        for writes, limit in script:
            for name in writes.keys() & model.config.keys():
                model.write(name, writes[name])
                rtl.write(name, writes[name])
            count += sum(len(both.step(next(drives), limit)) for _ in range(3))
    assert count >= 3 * len(script)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param({"driver.chip": "tlc5947", "backlight.leds": "rgb"}, marks=SLOW),
        pytest.param({"driver.chip": "tlc5955", "backlight.leds": "rgb"}, marks=SLOW),
        pytest.param({"driver.chip": "lp5860", "backlight.columns": 1}, marks=SLOW),
    ],
    ids=str,
)
def test_the_rtl_equals_the_model_at_any_frame_length_and_line_time(keys):
    panel, model, opened = drives_of(keys)
    rng, drives = np.random.default_rng(2), random_drives(panel)
    with opened as rtl:
        both = LedLockstep(model, rtl)
        for _ in range(60):
            frames = rng.choice([rng.uniform(0.95, 1.05), rng.uniform(1, 3)])
            time = FrameTime(2.5 * frames, rng.choice([1, frames]))
            assert both.step(next(drives), 1 << panel.driver.drive_bits - 2, time)


def test_they_agree_when_a_frame_or_a_line_ends_just_as_an_update_begins():
    panel, model, opened = drives_of({})
    timing, plan, drives = nominal_timing(panel), ramp_plan(panel), random_drives(panel)
    wraps = (plan.updates - 1) * plan.interval + plan.patience
    scan = Raster.of(panel, timing, None).scan
    with opened as rtl:
        both = LedLockstep(model, rtl)
        both.step(next(drives), 4095)
        for offset in range(-4, 5):
            for length, end in ((wraps + offset, scan), (2 * wraps, wraps + offset)):
                both.step(next(drives), 4095, FrameTime(length / 25_000, (end + 0.5) / scan))
                assert len(both.step(next(drives), 4095)) >= plan.updates


@pytest.mark.parametrize(
    ("member", "value", "complaint"),
    [("fill", 0, r"frame 1, LED drive, clock \d+, row"), ("delay", 999, "model at clock")],
)
def test_a_difference_is_noticed(member, value, complaint):
    panel, model, opened = drives_of({})
    with opened as rtl, pytest.raises(ZonelightError, match=complaint):
        rtl.write(member, value)
        both, drives = LedLockstep(model, rtl), random_drives(panel)
        for _ in range(2):
            both.step(next(drives), 4095)


def test_leds_whose_drive_cannot_be_built_switch_as_frames_begin():
    with open_waveform("both", load_panel("small", {"host.clock_mhz": 2})) as leds:
        emitted = [leds.step(np.full((5, 6, 1), 4095 * n)) for n in range(2)]
    assert "gives PWM at 488 Hz" in leds.refusal
    assert [(time.tolist(), duty.mean()) for time, duty in emitted] == [([0], 0), ([1], 1)]
