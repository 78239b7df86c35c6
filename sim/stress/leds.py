"""The LED drive against its model in every mode, and against models of the LEDs at its pins."""

from collections.abc import Mapping
from contextlib import closing

import numpy as np

from ...golden_model.leds.drive import LedDrive, Update
from ...rtl.leds import led_fault
from ...spec.formats import Ints
from ...spec.leds.channels import entry_bits, led_channels
from ...spec.leds.driver import driver_script, recovery_ms
from ...spec.leds.pace import frame_clocks, lead_clocks
from ...spec.panel import Panel
from ...spec.timing import nominal_timing
from ..devices.led_base import LedChips
from ..devices.leds import led_device
from ..leds.rtl_drive import CompiledDrive
from ..leds.waveform import LedLockstep
from ..leds.wired import WiredDrive
from .expect import expect
from .led_pins import RecordedPwm, check_latches, check_pulses


def check_leds(compiled: CompiledDrive, mutant: int = 0) -> None:
    """For a probed harness. Raises ZonelightError at the first difference."""
    panel = compiled.panel
    device = RecordedPwm(panel) if panel.driver.chip == "pwm" else led_device(panel)
    with closing(WiredDrive(panel, nominal_timing(panel), device, compiled=compiled)) as rtl:
        rtl.probe(mutant=mutant)
        run = _Run(panel, rtl)
        run.every_mode()
        run.overrides()
        run.safe_level()
        if isinstance(device, LedChips):
            run.rewired()
            run.flags(device)
            run.brown_out(device)
        expect(not device.violations, f"the LEDs are misused: {device.violations[:1]}")


class _Run:
    def __init__(self, panel: Panel, rtl: WiredDrive) -> None:
        self.panel, self.rtl, self.rng = panel, rtl, np.random.default_rng(0)
        self.frame, self.full = frame_clocks(panel), (1 << panel.driver.drive_bits) - 1
        self.shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        self.model, self.safe = LedDrive(panel, nominal_timing(panel)), self.full // 3

    def some_drive(self) -> Ints:
        """Even, or mostly dark; with both extremes."""
        spread = self.rng.random(self.shape) ** self.rng.choice([1, 5])
        return (spread * 1.3 * self.full).astype(int).clip(max=self.full)

    def shows(self, drive: Ints | int, what: str, frames: float = 1) -> None:
        self.rtl.wait(int(frames * self.frame))
        expect((self.rtl.device.drive(self.rtl.time_ns) == drive).all(), f"{what} is not shown")

    def every_mode(self) -> None:
        """Every set comes at the model's clock with the model's codes, and reaches the pins."""
        rtl, model, full, rng = self.rtl, self.model, self.full, self.rng
        row, lead = self.frame // 9, lead_clocks(self.panel, nominal_timing(self.panel))
        steps = model.block.table("steps")
        script: list[tuple[Mapping[str, int | Ints], int]] = [
            *[({}, full), ({}, full // 4), ({"fill": 0}, full // 8), ({"fill": 1}, full // 3)],
            *[({"delay": self.frame // 3}, full), ({"delay": 0}, full // 4), ({"ramp": 0}, full)],
            *[({"row_time": row}, full), ({}, full // 4), ({"delay": row}, full // 4)],
            ({"ramp": 1, "row_time": 0, "delay": 0}, full),
            *[({"steps": rng.permutation(steps.values)}, full // n) for n in (1, 3)],
            ({"steps": steps.values}, full),
        ]
        both, updates = LedLockstep(model, rtl), []
        both.step(np.full(self.shape, self.safe), full)
        self.shows(self.safe, "the first safe level", frames=0)
        begins = self.frame - lead
        for writes, limit in script:
            for name in sorted(writes.keys() & model.config.keys()):
                model.write(name, writes[name])
                rtl.write(name, writes[name])
            for _ in range(3):
                drive, offset = self.some_drive(), rtl.age - begins
                updates += [Update(u.clock + offset, u.drive) for u in both.step(drive, limit)]
                expect(np.array_equal(rtl.captured(), drive), "the host reads other drives")
                begins += self.frame
        if isinstance(rtl.device, RecordedPwm):
            check_pulses(self.panel, rtl.device, updates, rtl.age)
        else:
            assert isinstance(rtl.device, LedChips)
            check_latches(self.panel, rtl.device, updates)
        rtl.write("ramp", 0)

    def some_frame(self, least: int = 0) -> Ints:
        self.rtl.step(drive := np.maximum(self.some_drive(), least), self.full)
        return drive

    def overrides(self) -> None:
        """`settled` rises once the LEDs show one, and not before."""
        rtl, drive, colours = self.rtl, self.some_frame(), self.panel.colours
        period = self.full * (self.panel.driver.chip == "pwm")
        for turn, zone in enumerate(self.rng.permutation(self.panel.zones)[:6].tolist()):
            override = {"enable": 1, "on": turn != 2, "zone": zone, "colour": turn % colours}
            rtl.probe(override=override)
            for _ in range(3 * self.frame // 16):
                rtl.wait(16)
                if rtl.look("settled"):
                    break
            expect(rtl.look("settled"), "an override does not settle")
            alone = np.zeros((self.panel.zones, colours), int)
            alone[zone, turn % colours] = self.full * override["on"]
            self.shows(alone.reshape(self.shape), "the override", (period + 16) / self.frame)
        rtl.probe(override={})
        self.shows(drive, "the video after an override", frames=2)
        expect(not rtl.look("settled"), "there is no override to have settled")

    def safe_level(self) -> None:
        """While the video is lost or unlit, and at once when it changes."""
        rtl = self.rtl
        rtl.probe(lost=1)
        self.shows(self.safe, "the safe level")
        for level in (self.full - self.safe, self.full // 5):
            rtl.probe(safe=level)
            self.shows(level, "a new safe level", frames=2)
        self.safe = level
        rtl.probe(lost=0)
        self.shows(self.safe, "the safe level, until there are new duties,")
        self.shows(self.some_frame(), "the video after a loss")
        rtl.rest(self.frame)
        self.shows(self.safe, "the safe level of unlit video")

    def rewired(self) -> None:
        """Each LED takes the next zone's duty, and the last none."""
        table, drive = self.model.block.table("map").values, self.some_frame()
        zones = table & (1 << entry_bits(self.panel)[0]) - 1
        self.rtl.write("map", table + (zones < self.panel.zones))
        moved = np.vstack([drive.reshape(self.panel.zones, -1)[1:], [0] * self.panel.colours])
        self.shows(moved.reshape(self.shape), "the new map", frames=2)
        self.rtl.write("map", table)

    def flags(self, chips: LedChips) -> None:
        """Faulty LEDs are counted, and named in turn. Those of a board without its rail are not."""
        rtl, panel = self.rtl, self.panel
        channels = led_channels(panel).reshape(panel.zones, -1)

        def named(frames: int) -> set[int]:
            found = set()
            for _ in range(frames):
                before = rtl.faults
                self.some_frame(least=self.full // 4)
                found |= {rtl.look("named")} if rtl.faults > before else set()
            return found

        rail, chips.rail_volts = chips.rail_volts, 0
        named(4)
        chips.rail_volts = rail
        named(3)
        expect(not rtl.faults, "a healthy LED is written off")
        wanted, zones = set(), self.rng.permutation(panel.zones)[:3].tolist()
        for turn, zone in enumerate(zones):
            (chips.short if turn % 2 else chips.open).add(int(channels[zone, 0]))
            fault = {"zone": zone, "open": 1 - turn % 2, "short": turn % 2}
            wanted.add(led_fault(panel).const(fault).as_bits())
        expect(not named(1), "a flag is believed at once")
        expect(named(4 * len(zones)) == wanted, "other LEDs are named than the faulty ones")
        expect(rtl.look("faults") == len(zones), "the flags are miscounted")
        expect(rtl.look("faulty") in zones, "a healthy LED reads as flagged")
        chips.open.clear()
        chips.short.clear()
        named(3)
        expect(rtl.look("faults") == 0, "flags that have gone are counted")

    def brown_out(self, chips: LedChips) -> None:
        """With no video, the chips get their set-up and the safe level again."""
        rtl, asked = self.rtl, self.panel.driver.current_ma
        rtl.rest(self.frame)
        chips.power(rtl.time_ns, on=True)
        clocks = recovery_ms(driver_script(self.panel)) * 1000 * self.panel.host.clock_mhz
        self.shows(self.safe, "the safe level after a brown-out", clocks / self.frame)
        flowing = chips.of_leds(chips.current_ma)
        expect(0.97 * asked <= flowing.min() <= flowing.max() <= asked, "the current is wrong")
