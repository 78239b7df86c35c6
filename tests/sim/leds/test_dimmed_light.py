"""The light that the dimmer's RTL gives, measured at the pins by the device models."""

from contextlib import closing
from functools import partial

import numpy as np
import pytest

from support.panels import flat, panel_of
from zonelight import Model
from zonelight.rtl.top import Controller
from zonelight.sim.devices.leds import led_device
from zonelight.sim.leds.waveform import built_timing
from zonelight.sim.leds.wired import WiredDrive
from zonelight.sim.score.flicker import LIMIT_DB, flicker
from zonelight.sim.stress.led_pins import RecordedPwm
from zonelight.sim.verify.beat_words import sent_frame
from zonelight.sim.verify.board_bench import record
from zonelight.sim.verify.controller import ControllerCheck
from zonelight.sim.verify.leds import verify_leds
from zonelight.spec.errors import ZonelightError
from zonelight.spec.leds.electrics import current_of
from zonelight.toolchain.verilog import to_verilog

pytestmark = pytest.mark.slow

NIGHT = 7 / 65536
FLAT = {"dimming__mode": "off", "dimmer__enabled": True, "backlight__brightness": NIGHT}


def true_light(panel, chips):
    """Each LED's on-time times its current, as a share of the full."""
    full = current_of(panel).ma * (2**panel.driver.drive_bits - 1)
    return chips.of_leds(chips.duties * np.nan_to_num(chips.current_ma)) / full


def drive_frames(panel, rtl, whites):
    """Play white through the core's model and the LED drive's RTL. Yields after each frame."""
    model = Model(panel)
    for white in whites:
        model.write("brightness.white", white)
        shown = model.step(flat(panel, 255))
        drive, scale = shown.sent
        rtl.step(drive, 65535 >> 16 - panel.driver.drive_bits, scale=scale)
        yield shown


@pytest.mark.parametrize(
    "keys",
    [
        {"driver__chip": "tlc5955", "driver__min_current": 0.03},
        {"driver__chip": "tlc5955", "driver__renew": False, "driver__read_flags": False},
        {"driver__chip": "lp5860", "driver__scan_lines": 1, "driver__current_ma": 13},
        {"driver__chip": "as3820", "driver__set_ohms": 20},
    ],
    ids=["tlc5955", "tlc5955 set up once", "lp5860", "as3820"],
)
def test_current_times_pwm_is_the_brightness(keys):
    panel = panel_of(32, 16, 3, 2, **FLAT, **keys, video__refresh=100, driver__ramp=False)
    chips, whites = led_device(panel), [7, 7, 65536, 9000, 5000, 2500, 1200, 600, 65536, 66]
    light = partial(true_light, panel, chips)

    def note(_):
        if len(chips.latches) < 2:
            at_power_up.append(light().max())

    at_power_up = []
    with closing(WiredDrive(panel, built_timing(panel), chips, note)) as rtl:
        for white, shown in zip(whites, drive_frames(panel, rtl, whites), strict=True):
            np.testing.assert_allclose(light()[..., 0], shown.duty, rtol=1e-6)
            np.testing.assert_allclose(light(), white / 65536, rtol=0.004, atol=1e-5)
        rtl.rest(2 * 250_000)
        np.testing.assert_allclose(light(), NIGHT, atol=1e-5)
    assert max(at_power_up) < 1.1 * NIGHT
    assert not chips.violations


def test_pwm_pins_skip_pulses_rather_than_shorten_them():
    panel = panel_of(32, 16, 3, 2, **FLAT, driver__min_pulse_ns=200)
    pins = RecordedPwm(panel)
    with closing(WiredDrive(panel, built_timing(panel), pins)) as rtl:
        for _ in drive_frames(panel, rtl, [7] * 14):
            pass
    times, words = map(np.array, zip(*pins.changes, strict=True))
    period_ns, cycles = 4095 * 40, 18
    edges = times[-1] - period_ns * np.arange(64 * cycles + 1)[::-1]
    for pin in range(panel.zones):
        on = words >> pin & 1
        toggles = times[np.flatnonzero(np.diff(on, prepend=0))]
        assert np.diff(toggles)[::2].min() >= 200
        on_ns = np.diff(np.interp(edges, times, np.cumsum(np.r_[0, np.diff(times) * on[:-1]])))
        assert on_ns.mean() / period_ns == pytest.approx(NIGHT, rel=0.01)
        assert flicker(on_ns, period_ns / 1e6).db < LIMIT_DB
    assert not pins.violations


def test_each_update_of_the_ramp_has_the_models_scale():
    verify_leds(panel_of(32, 16, 3, 2, **FLAT, driver__chip="tlc5955", video__refresh=200))


@pytest.fixture(scope="module")
def night():
    """A whole controller at a brightness of 0.001, its Verilog, and its clocks."""
    keys = {"video__refresh": 200, "driver__chip": "tlc5955", "dimming__mode": "max"}
    controller = Controller(panel_of(64, 32, 4, 3, **keys, backlight__brightness=0.001))
    clocks = {"video": controller.timing.clock_mhz, "system": controller.panel.host.clock_mhz}
    return controller, to_verilog(controller, "zonelight"), clocks


def test_a_builds_check_passes_at_night_and_sees_a_wrong_current(night):
    controller, verilog, clocks = night
    check = ControllerCheck(controller, "zonelight", clocks, controller.panel, controller.timing)
    assert check.verify_stand_in(verilog, clocks) == 4

    check._current_share = lambda: np.ones(1)
    with pytest.raises(ZonelightError, match=r"the current is not 12\.9%"):
        check.verify_stand_in(verilog, clocks)


def test_neither_power_up_nor_lost_video_flashes_at_night(night):
    controller, verilog, clocks = night
    panel, chips = controller.panel, led_device(controller.panel)
    grey = sent_frame(panel, controller.timing, flat(panel, 128), flat(panel, 128))
    rasters = [grey] * 6 + [np.zeros_like(grey)] * 7 + [grey] * 6
    light = {}
    for time_ns, levels in record(controller, "zonelight", clocks, rasters, verilog).leds:
        chips.change(time_ns, **levels)
        if levels["latch"]:
            light[time_ns / 5e6] = true_light(panel, chips).max() / 0.001
    assert max(light.values()) < 1.1
    dimmed, safe, back = (light[max(t for t in light if t < frame)] for frame in (6, 13, 19))
    assert safe > 0.99 and 0.2 < dimmed < 0.7 and back == dimmed
