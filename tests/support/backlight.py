"""A cocotb test rig for `Backlight`. It stands in for the core, with a device model on the pins.

The checks that run on it are in `backlight_checks.py`.
"""

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer

from support.cocotb_bench import run_cocotb
from zonelight.rtl.leds import Backlight
from zonelight.rtl.ports import beat, led_override
from zonelight.sim.devices.leds import led_device
from zonelight.spec.leds.driver import DRIVER_BLOCK
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import nominal_timing

SAFE = 1234
VIDEO_NS = 14


def run_rig(keys, *scenarios):
    """Await each `scenario(rig)` in turn on one `Backlight`, which starts in a random state.

    `keys` override the preset `small`. A scenario fails if the device model reports a violation.
    """
    panel = load_panel("small", keys)
    run_cocotb(
        Backlight(panel, nominal_timing(panel)),
        _bench,
        clocks={},
        timeout_ms=500,
        random_state=True,
        panel=panel,
        scenarios=scenarios,
    )


async def _bench(dut, panel, scenarios):
    rig = Rig(dut, panel)
    await rig.power_up()
    for scenario in scenarios:
        await scenario(rig)
        assert rig.device.violations == []


def now():
    return get_sim_time("ns")


class Rig:
    """Drives `Backlight`'s inputs. `device` is the model of the LEDs or their chips."""

    def __init__(self, dut, panel):
        self.dut, self.panel, self.device = dut, panel, led_device(panel)
        self.random = np.random.default_rng(1)
        self.shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        self.full = (1 << panel.driver.drive_bits) - 1
        self.clock_ns = 1000 / panel.host.clock_mhz
        self.video_clock = Clock(dut.video_clk, VIDEO_NS, "ns", impl="gpi")
        self.block = DRIVER_BLOCK.block(panel, nominal_timing(panel))

    async def power_up(self):
        """Start the clocks, reset both domains, and connect the device model to the pins."""
        dut = self.dut
        for name in ("drive_valid", "lit", "beat", "lost", "override", "control_delay"):
            dut[name].value = 0
        for name in (
            "control_map_en",
            "control_row_time",
            "control_ramp",
            "control_steps_en",
            "pins_sdi",
        ):
            if hasattr(dut, name):
                dut[name].value = 0
        dut.safe.value, dut.limit.value, dut.faults_ready.value = SAFE, self.full, 1
        dut.video_rst.value = dut.system_rst.value = 1
        self.video_clock.start()
        Clock(dut.system_clk, self.clock_ns, "ns", impl="gpi").start()
        await self.clocks(4)
        dut.video_rst.value = dut.system_rst.value = 0
        self.watchers = {pin: cocotb.start_soon(self._watch(pin)) for pin in self.device.levels}

    async def _watch(self, pin):
        wire = self.dut[f"pins_{pin}"]
        back = getattr(self.dut, "pins_sdi", None) if pin in ("sclk", "latch") else None
        while True:
            await wire.value_change
            self.device.change(now(), **{pin: int(wire.value)})
            if back is not None:
                back.value = self.device.sdi

    async def clocks(self, count):
        """Wait about `count` system clocks, and end on a falling edge, where inputs may change."""
        await Timer(round(count * self.clock_ns) + 1, "ns")
        await FallingEdge(self.dut.system_clk)

    def some_drive(self):
        """A set of random drive codes that includes both zero and full scale."""
        drive = self.random.integers(0, self.full + 1, self.shape)
        drive.flat[self.random.choice(drive.size, 2, replace=False)] = 0, self.full
        return drive

    async def burst(self, drive, zones=None):
        """Send a set of drive codes with random gaps, or only its first `zones` zones."""
        dut, bits = self.dut, self.panel.driver.drive_bits
        for zone, codes in enumerate(drive.reshape(-1, self.panel.colours)[:zones].tolist()):
            await FallingEdge(dut.video_clk)
            if self.random.random() < 0.2:
                dut.drive_valid.value = 0
                await FallingEdge(dut.video_clk)
            dut.drive_valid.value, dut.drive_first.value = 1, int(zone == 0)
            dut.drive_payload.value = sum(code << bits * n for n, code in enumerate(codes))
        await FallingEdge(dut.video_clk)
        dut.drive_valid.value = 0

    async def begin_frame(self):
        """Signal that a lit frame's first beat leaves the core, and return that time in ns."""
        await ClockCycles(self.dut.video_clk, 20, rising=False)
        self.dut.beat.value = beat(self.panel).const({"valid": 1, "first": 1}).as_bits()
        self.dut.lit.value = 1
        await FallingEdge(self.dut.video_clk)
        start = now()
        # The lines follow at once, so the ramp never waits for the raster.
        self.dut.beat.value = beat(self.panel).const({"valid": 1, "last": 1}).as_bits()
        await ClockCycles(self.dut.video_clk, self.panel.lcd.height, rising=False)
        self.dut.beat.value = 0
        return start

    async def frame(self, drive=None):
        """Send a set of drive codes, random by default, and begin its frame. Returns the set."""
        drive = self.some_drive() if drive is None else drive
        await self.burst(drive)
        await self.begin_frame()
        return drive

    async def shows(self, drive):
        """Wait until the LEDs show `drive`, and fail if that takes longer than a frame."""
        deadline = now() + 1e9 / nominal_timing(self.panel).refresh
        while not (self.device.drive(now()) == drive).all():
            assert now() < deadline, f"{self.device.drive(now()).ravel()}, not {np.ravel(drive)}"
            await self.clocks(200)

    async def override(self, **fields):
        """Enable the LED override with these fields, and wait until the LEDs show it."""
        self.dut.override.value = led_override(self.panel).const({"enable": 1, **fields}).as_bits()
        await Timer(1, "ns")
        assert not self.dut.settled.value
        await RisingEdge(self.dut.settled)
        await self.clocks(2)
