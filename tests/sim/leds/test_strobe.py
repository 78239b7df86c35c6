"""The strobe's Verilog against its model, and its light on the models of the LEDs and chips."""

from contextlib import closing

import numpy as np
import pytest

from zonelight.golden_model.leds.drive import LedDrive
from zonelight.golden_model.leds.pwm import phases
from zonelight.golden_model.leds.strobe import Strobe
from zonelight.sim.devices.leds import led_device
from zonelight.sim.leds.harness import LedHarness
from zonelight.sim.leds.rtl_drive import CompiledDrive
from zonelight.sim.leds.waveform import LedLockstep, Strobed
from zonelight.sim.leds.wired import WiredDrive
from zonelight.sim.stress.led_pins import RecordedPwm
from zonelight.sim.verify.leds import verify_leds
from zonelight.spec.errors import ZonelightError
from zonelight.spec.leds.driver import panel_strobe
from zonelight.spec.leds.pace import Raster
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime, nominal_timing

KEYS = {"video.refresh": 240, "video.min_refresh": 60, "panel.response_ms": 1.5}
KEYS |= {"strobe.share": 0.25, "backlight.columns": 2, "backlight.rows": 3, "host.clock_mhz": 16}
SHORTEST = 1000 / 240
SLOW = pytest.mark.slow


class Rig:
    """The RTL with a device model on its pins, in lockstep with the golden model."""

    def __init__(self, keys):
        self.panel = panel = load_panel("small", KEYS | keys)
        timing, self.rng = nominal_timing(panel), np.random.default_rng(3)
        self.device = RecordedPwm(panel) if panel.driver.chip == "pwm" else led_device(panel)
        compiled = CompiledDrive(LedHarness(panel, timing, wired=True, probed=True))
        self.rtl = WiredDrive(panel, timing, self.device, compiled=compiled)
        self.strobe, self.tick = Strobe(panel, timing), panel_strobe(panel).tick
        self.both = Strobed(LedLockstep(LedDrive(panel, timing), self.rtl), self.strobe, self.rtl)
        self.full, self.shape = (1 << panel.driver.drive_bits) - 1, (3, 2, panel.colours)
        self.updates = self.both.step(np.full(self.shape, 1001), self.full)
        self.zero = self.rtl.age // self.tick * self.tick
        self.zero -= (round(SHORTEST * 16000) - self.rtl._lead_clocks) // self.tick * self.tick

    def close(self):
        self.rtl.close()

    def play(self, lengths, slowdown=1, limit=None):
        for ms in lengths:
            drive = self.rng.integers(self.full + 1, size=self.shape)
            self.updates += self.both.step(drive, limit or self.full, FrameTime(ms, slowdown))

    def write(self, member, value):
        self.strobe.write(member, value)
        self.rtl.write(member, value)

    def codes_for(self, ticks):
        """What the device model shows in each of the next ticks, with no change of the inputs."""
        shown = []
        for _ in range(ticks):
            self.rtl.wait(self.tick)
            shown.append(self.device.codes(self.rtl.time_ns))
        return np.array(shown)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        pytest.param(
            {"driver.chip": "tlc5955", "backlight.leds": "rgb", "driver.sclk_mhz": 4}, marks=SLOW
        ),
        pytest.param(
            {"driver.chip": "lp5860", "driver.scan_lines": 1, "driver.ramp": False}, marks=SLOW
        ),
    ],
    ids=str,
)
def test_the_pins_show_the_models_codes_in_every_tick(keys):
    with closing(Rig(keys)) as rig:
        rig.play([SHORTEST] * 16)
        for member, value in (("share", 700), ("guard", 1), ("share", 2000), ("share", 60)):
            rig.write(member, value)
            rig.play([SHORTEST] * 2)
        rig.play([1.4 * SHORTEST] * 8, slowdown=1.4)
        rig.play([*rig.rng.uniform(SHORTEST, 1.5 * SHORTEST, 8), 12.4, 12.5, 16, SHORTEST])
        ticks = np.arange(rig.updates[-1].clock // rig.tick)
        turns = np.searchsorted([u.clock for u in rig.updates], ticks * rig.tick, "right") - 1
        expected = np.array([u.drive.ravel() for u in rig.updates])[turns]
        assert (expected == 0).mean() > 0.2 and rig.device.violations == []
        assert np.array_equal(shown_in(rig, ticks), expected)


def test_they_agree_when_a_frame_or_its_raster_ends_just_as_a_tick_does():
    with closing(Rig({})) as rig:
        scan = Raster.of(rig.panel, nominal_timing(rig.panel), None).scan
        rig.play([(17 * rig.tick - round(SHORTEST * 16000) - 8) / 16000 + 17 * rig.tick / 16000])
        rig.play([17 * rig.tick / 16000] * 10)
        rig.play([(17 * rig.tick + 1) / 16000] * 8)  # the first pixel is now at the end of a tick
        for offset in range(-8, 1):
            for ticks in (20, 15):
                rig.play([22 * rig.tick / 16000], slowdown=(ticks * rig.tick + offset + 0.5) / scan)
        assert rig.strobe._pulses.window > 10


def shown_in(rig, ticks):
    """Each tick's codes on the pins: the PWM pulses' widths, or what the chips latched."""
    starts = rig.zero + ticks * rig.tick
    if not isinstance(rig.device, RecordedPwm):
        clocks = [ns * 16 / 1000 for ns, _ in rig.device.latches]
        return [rig.device.latches[n][1].ravel() for n in np.searchsorted(clocks, starts)]
    times, words = map(np.array, zip(*rig.device.changes, strict=True))
    clocks, widths = np.append(np.rint(times * 16 / 1000), rig.rtl.age), []
    for pin, phase in enumerate(phases(6, 12)):
        high = np.cumsum(np.append(0, np.diff(clocks) * (words >> pin & 1)))
        edges = np.append(starts, starts[-1] + rig.tick) + phase + 5
        widths.append(np.diff(np.interp(edges, clocks, high)))
    return np.transpose(widths)


@pytest.mark.parametrize("moment", [0.1, 0.45, 0.8])
def test_lost_video_ends_the_pulses_and_leaves_the_share_of_the_safe_level(moment):
    with closing(Rig({})) as rig:
        rig.play([SHORTEST] * 16)
        rig.rtl.wait(int(moment * SHORTEST * 16000))
        rig.rtl.probe(safe=4000, lost=1)
        codes, frame = rig.codes_for(80), panel_strobe(rig.panel).frame
        assert ((codes > 1024).sum(axis=0) <= frame // 4 + 2).all()
        assert (codes[2 * frame :] == 1000).all()


def test_the_power_limit_holds_in_every_tick():
    with closing(Rig({})) as rig:
        rig.write("share", 900)
        rig.play([SHORTEST] * 16 + [7, 5, 9], limit=1200)
        assert 1100 < max(update.drive.mean() for update in rig.updates) <= 1200


def test_an_override_is_steady_and_full_once_it_has_settled():
    with closing(Rig({})) as rig:
        rig.play([SHORTEST] * 16)
        rig.rtl.probe(override={"enable": 1, "on": 1, "zone": 5})
        rig.rtl.wait(4)
        while not rig.rtl.sample("settled"):
            rig.rtl.wait(16)
        assert (rig.codes_for(30).reshape(30, -1) == [0, 0, 0, 0, 0, 4095]).all()


def test_a_difference_is_noticed():
    with closing(Rig({})) as rig, pytest.raises(ZonelightError, match=r"frame 1, strobe, clock"):
        rig.rtl.write("share", 257)
        rig.play([SHORTEST])


@SLOW
def test_a_flashing_backlight_passes_the_check_before_a_build():
    keys = {"backlight.layout": "bottom", "backlight.rows": 1, "video.v_back": 500}
    verify_leds(load_panel("small", KEYS | keys))
