"""The stress test of the LED drive.

It compares the drive with its golden model in every mode, and checks the light that models of the
LEDs and driver chips produce from the drive's pins.
"""

from collections.abc import Mapping
from contextlib import closing

import numpy as np

from ...golden_model.leds.drive import LedDrive, Update
from ...rtl.leds import led_fault
from ...spec.formats import Ints
from ...spec.leds.channels import entry_bits, led_channels
from ...spec.leds.driver import driver_script, recovery_ms
from ...spec.leds.pace import Raster, frame_clocks, lead_clocks
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.timing import FrameTime, nominal_timing
from ..devices.led_base import LedChips
from ..devices.leds import led_device
from ..leds.rtl_drive import CompiledDrive
from ..leds.waveform import LedLockstep
from ..leds.wired import WiredDrive
from .led_pins import RecordedPwm, check_latches, check_pulses
from .require import require


def check_leds(compiled: CompiledDrive, mutant: int = 0) -> None:
    """Run the stress test with this mutant, or 0 for none. A difference raises ZonelightError.

    `compiled` must have been built from a probed harness.
    """
    panel = compiled.panel
    device = RecordedPwm(panel) if panel.driver.chip == "pwm" else led_device(panel)
    with closing(WiredDrive(panel, nominal_timing(panel), device, compiled=compiled)) as rtl:
        rtl.probe(mutant=mutant)
        test = _LedTest(panel, rtl)
        test.every_mode()
        test.overrides()
        test.safe_level()
        if isinstance(device, LedChips):
            test.channel_map()
            test.fault_flags(device)
            test.brown_out(device)
        require(not device.violations, f"an LED driver's rule is broken: {device.violations[:1]}")


class _LedTest:
    """The steps of the stress test. They run in order on one simulation."""

    def __init__(self, panel: Panel, rtl: WiredDrive) -> None:
        self.panel, self.rtl, self.rng = panel, rtl, np.random.default_rng(0)
        self.frame, self.full = frame_clocks(panel), (1 << panel.driver.drive_bits) - 1
        self.shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        self.model, self.safe = LedDrive(panel, nominal_timing(panel)), self.full // 3
        self.present = led_places(panel).present[..., None]
        self.zones = np.flatnonzero(self.present)
        """The zones that have an LED."""

    def random_drive(self) -> Ints:
        """Return random drive codes, evenly spread or mostly dark, some of them at full scale."""
        levels = self.rng.random(self.shape) ** self.rng.choice([1, 5])
        return (levels * 1.3 * self.full).astype(int).clip(max=self.full) * self.present

    def check_shown(self, drive: Ints | int, what: str, frames: float = 1) -> None:
        """Wait for `frames`, and require the LEDs to show `drive`. `what` names it in a failure."""
        self.rtl.wait(int(frames * self.frame))
        shown = self.rtl.device.drive(self.rtl.time_ns)
        require((shown == drive * self.present).all(), f"{what} is not shown")

    def every_mode(self) -> None:
        """In each mode, every update has the model's time and codes, and reaches the pins."""
        rtl, model, full, rng = self.rtl, self.model, self.full, self.rng
        row_clocks, lead = self.frame // 9, lead_clocks(self.panel, nominal_timing(self.panel))
        steps = model.block.table("steps")
        # Each mode is a set of register writes and a power limit, and lasts for a few frames.
        modes: list[tuple[Mapping[str, int | Ints], int]] = [
            *[({}, full), ({}, full // 4), ({"fill": 0}, full // 8), ({"fill": 1}, full // 3)],
            *[({"delay": self.frame // 3}, full), ({"delay": 0}, full // 4), ({"ramp": 0}, full)],
            *[
                ({"row_time": row_clocks}, full),
                ({}, full // 4),
                ({"delay": row_clocks}, full // 4),
            ],
            ({"ramp": 1, "row_time": 0, "delay": 0}, full),
            *[({"steps": rng.permutation(steps.values)}, full // n) for n in (1, 3)],
            ({"steps": steps.values}, full),
        ]
        lockstep, updates = LedLockstep(model, rtl), []
        lockstep.step(np.full(self.shape, self.safe) * self.present, full)
        self.check_shown(self.safe, "the first safe level", frames=0)
        frame_start = self.frame - lead
        for writes, limit in modes:
            for name in sorted(writes.keys() & model.config.keys()):
                model.write(name, writes[name])
                rtl.write(name, writes[name])
            for time in self.frame_times(varied=not writes):
                drive, offset = self.random_drive(), rtl.age - frame_start
                stepped = lockstep.step(drive, limit, time)
                updates += [Update(update.clock + offset, update.drive) for update in stepped]
                require(np.array_equal(rtl.captured(), drive), "the host reads wrong drive codes")
                frame_start += Raster.of(self.panel, nominal_timing(self.panel), time).length
        if isinstance(rtl.device, RecordedPwm):
            check_pulses(self.panel, rtl.device, updates, rtl.age)
        else:
            assert isinstance(rtl.device, LedChips)
            check_latches(self.panel, rtl.device, updates)
        rtl.write("ramp", 0)

    def frame_times(self, varied: bool) -> list[FrameTime | None]:
        """The frames of one mode. The last ones leave no update under way for a write to change."""
        ms, lengths = 1000 / nominal_timing(self.panel).refresh, self.rng.uniform(1.1, 2.5, 2)
        others = [FrameTime(ms * lengths[0]), FrameTime(ms * lengths[1], lengths[1])]
        return [*others * varied, None, None, None]

    def send_random_frame(self, least: int = 0) -> Ints:
        """Send one frame of random drive codes, none below `least`, and return those codes."""
        self.rtl.step(drive := np.maximum(self.random_drive(), least * self.present), self.full)
        return drive

    def overrides(self) -> None:
        """An override lights one LED or none, and `settled` rises only once the LEDs show it."""
        rtl, drive, colours = self.rtl, self.send_random_frame(), self.panel.colours
        period = self.full * (self.panel.driver.chip == "pwm")
        # The first zone is the first in its chain, so it may follow a channel without an LED.
        zones = np.append(self.zones[0], self.rng.permutation(self.zones)[:5])
        for turn, zone in enumerate(zones.tolist()):
            override = {"enable": 1, "on": turn != 2, "zone": zone, "colour": turn % colours}
            rtl.probe(override=override)
            for _ in range(3 * self.frame // 16):
                rtl.wait(16)
                if rtl.sample("settled"):
                    break
            require(rtl.sample("settled"), "an override does not settle")
            expected_drive = np.zeros((self.panel.zones, colours), int)
            expected_drive[zone, turn % colours] = self.full * override["on"]
            self.check_shown(
                expected_drive.reshape(self.shape), "the override", (period + 16) / self.frame
            )
        rtl.probe(override={})
        self.check_shown(drive, "the video after an override", frames=2)
        require(not rtl.sample("settled"), "`settled` is high with no override")

    def safe_level(self) -> None:
        """The LEDs show the safe level while the video is lost or undimmed, and follow changes."""
        rtl = self.rtl
        rtl.probe(lost=1)
        self.check_shown(self.safe, "the safe level")
        for level in (self.full - self.safe, self.full // 5):
            rtl.probe(safe=level)
            self.check_shown(level, "a new safe level", frames=2)
        self.safe = level
        rtl.probe(lost=0)
        self.check_shown(self.safe, "the safe level, until there are new duties,")
        self.check_shown(self.send_random_frame(), "the video after a loss")
        rtl.rest(self.frame)
        self.check_shown(self.safe, "the safe level for undimmed video")

    def channel_map(self) -> None:
        """Rewrite the channel map so that each LED shows the next zone, and the last is dark."""
        table, drive = self.model.block.table("map").values, self.send_random_frame()
        zones = table & (1 << entry_bits(self.panel)[0]) - 1
        self.rtl.write("map", table + (zones < self.panel.zones))
        moved = np.vstack([drive.reshape(self.panel.zones, -1)[1:], [0] * self.panel.colours])
        self.check_shown(moved.reshape(self.shape), "the new map", frames=2)
        self.rtl.write("map", table)

    def fault_flags(self, chips: LedChips) -> None:
        """Open and shorted LEDs are counted, and are reported one at a time.

        A failure of the LEDs' supply flags every LED as open, and must not be reported.
        """
        rtl, panel = self.rtl, self.panel
        channels = led_channels(panel).reshape(panel.zones, -1)

        def reported_faults(frames: int) -> set[int]:
            found = set()
            for _ in range(frames):
                before = rtl.faults
                self.send_random_frame(least=self.full // 4)
                found |= {rtl.sample("named")} if rtl.faults > before else set()
            return found

        rail, chips.rail_volts = chips.rail_volts, 0
        reported_faults(4)
        chips.rail_volts = rail
        reported_faults(3)
        require(not rtl.faults, "a healthy LED is reported as faulty")
        expected, zones = set(), self.rng.permutation(self.zones)[:3].tolist()
        for turn, zone in enumerate(zones):
            (chips.short if turn % 2 else chips.open).add(int(channels[zone, 0]))
            fault = {"zone": zone, "open": 1 - turn % 2, "short": turn % 2}
            expected.add(led_fault(panel).const(fault).as_bits())
        require(not reported_faults(1), "a fault is reported before it is confirmed")
        require(reported_faults(4 * len(zones)) == expected, "the wrong faults are reported")
        require(rtl.sample("faults") == len(zones), "the flags are miscounted")
        require(rtl.sample("faulty") in zones, "a healthy LED reads as flagged")
        chips.open.clear()
        chips.short.clear()
        reported_faults(3)
        require(rtl.sample("faults") == 0, "flags that have cleared are still counted")

    def brown_out(self, chips: LedChips) -> None:
        """After a brown-out, the chips are set up and show the safe level, even with no video."""
        rtl, requested_ma = self.rtl, self.panel.driver.current_ma
        rtl.rest(self.frame)
        chips.power(rtl.time_ns, on=True)
        clocks = recovery_ms(driver_script(self.panel)) * 1000 * self.panel.host.clock_mhz
        self.check_shown(self.safe, "the safe level after a brown-out", clocks / self.frame)
        actual_ma = chips.of_leds(chips.current_ma)[self.present[..., 0]]
        require(
            0.97 * requested_ma <= actual_ma.min() <= actual_ma.max() <= requested_ma,
            "the current is wrong",
        )
