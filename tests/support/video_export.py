"""cocotb test benches that use an exported core only through its ports, as an integrator would."""

import logging
import re
from dataclasses import replace

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer
from cocotbext.axi import AxiLiteBus, AxiLiteMaster

from support.video import put
from support.video_axi import Streams, lines_of
from support.video_tft import attach_tft
from zonelight.golden_model.leds.drive import LedDrive
from zonelight.sim.devices.leds import led_device
from zonelight.sim.devices.tfp401 import PINS, transmit
from zonelight.sim.lib.verilator import run_verilator
from zonelight.spec.adjust.power import POWER_STAGE
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import nominal_timing
from zonelight.spec.video.frame_delay import demand_of

WHITE = 40000
"""The value that the test benches write to `brightness.white` before the first frame."""


SMALL = ["panel.width=32", "panel.height=16", "backlight.columns=4", "backlight.rows=2"]
SMALL += ["video.refresh=500", "host.clock_mhz=4", "driver.chip=tlc5947"]
"""Overrides for a panel that is small enough to simulate at its true clock rates."""


def small_panel(*settings):
    return load_panel("small", [*SMALL, *settings])


def timing_of(panel, port_list):
    """Parse the video timing and the latency from the text of an export's port list."""
    figures = re.search(r"(\d+) lines of (\d+) clocks.*Latency: (\d+)", port_list, re.S)
    lines, line_clocks, latency = map(int, figures.groups())
    wide = nominal_timing(panel).stretched(line_clocks, 0)
    return replace(wide, v_back=wide.v_back + lines - wide.lines), latency


def last_set(panel, timing, shown):
    """The LEDs' final drive codes after the golden model's frames `shown`."""
    leds, limit = LedDrive(panel, timing), POWER_STAGE.block(panel).config()["limit"]
    return [leds.frame(frame.drive, limit) for frame in shown][-1][-1].drive


def lint(files, folder, top="zonelight"):
    """Lint the Verilog files with all of Verilator's warnings on. Any warning fails the test."""
    sources = [name for name in files if name.endswith(".v")]
    for name in sources:
        (folder / name).write_text(files[name])
    return run_verilator(["--lint-only", "-Wall", "--top-module", top, *sources], folder)


def ports_of(verilog):
    """The top module's ports, as `{name: (direction, bits)}`."""
    body = re.search(r"^module zonelight\(.*?^endmodule", verilog, re.M | re.S)[0]
    found = re.findall(r"^ *(in|out)put (?:\[(\d+):0\] )?(\S+);", body, re.M)
    return {name: (direction, int(top or 0) + 1) for direction, top, name in found}


def addresses_of(header):
    """Parse the registers' addresses from an export's C header."""
    found = re.findall(r"#define ZONELIGHT_(\w+) (0x\w{4})u", header)
    return {name.lower(): int(address, 16) for name, address in found}


async def power_up(dut, panel, timing):
    """Start the clocks, load an ASIC's tables and release the resets. Returns the LEDs' model."""
    dut.video_rst.value = dut.system_rst.value = dut.uart_rx.value = 1
    rates = {dut.video_clk: timing.clock_mhz, dut.system_clk: panel.host.clock_mhz}
    if panel.frame_delay.enabled:  # the caller releases the memory's reset
        rates[dut.memory_clk], dut.memory_rst.value = demand_of(panel, timing).clock_mhz, 1
    for clock, mhz in rates.items():
        Clock(clock, 2 * round(5e5 / mhz), "ps", impl="gpi").start()
    asic = hasattr(dut, "tables_rst")
    if asic:
        dut.tables_rst.value = 1
    await ClockCycles(dut.video_clk, 4)
    await ClockCycles(dut.system_clk, 4)
    if asic:
        dut.tables_rst.value = 0
        await RisingEdge(dut.tables_ready)
    leds = led_device(panel)

    async def watch(name, pin):
        while True:
            leds.change(get_sim_time("ns"), **{name: int(pin.value)})
            await pin.value_change

    for name in leds.levels:
        cocotb.start_soon(watch(name, dut[f"leds_{name}"]))
    dut.video_rst.value = dut.system_rst.value = 0
    return leds


async def parallel_bench(dut, panel, timing, addresses, frames):
    """Send frames on the parallel port with DE active low, each with the next as its look-ahead."""

    async def wishbone(name, value=None):
        await RisingEdge(dut.system_clk)
        dut.wb_adr.value, dut.wb_dat_w.value = addresses[name] // 4, value or 0
        dut.wb_we.value, dut.wb_sel.value = int(value is not None), 15
        dut.wb_cyc.value = dut.wb_stb.value = 1
        while not dut.wb_ack.value:
            await RisingEdge(dut.system_clk)
        dut.wb_cyc.value = dut.wb_stb.value = 0
        return int(dut.wb_dat_r.value)

    leds = await power_up(dut, panel, timing)
    tft, _ = attach_tft(dut, panel, "tcon")
    await wishbone("brightness_white", WHITE)
    await wishbone("host_apply", 1)
    await Timer(100, "us")

    raster, ahead = transmit(panel, timing, frames[:-1]), transmit(panel, timing, frames[1:])
    raster["de"] ^= 1
    await RisingEdge(dut.video_clk)
    cocotb.start_soon(put(dut, "video_ahead", ahead[["red", "green", "blue"]]))
    seen = await put(dut, "video_in", raster, [f"video_out_{name}" for name in PINS.names])
    return raster, np.array(seen, PINS), tft, leds, await wishbone("guard_frames")


async def axi_bench(dut, panel, timing, addresses, frames):
    """Send frames with stalls on both streams, and then one whose first line is a beat too long."""
    dut.s_axis_tvalid.value = dut.s_axi_awvalid.value = dut.s_axi_arvalid.value = 0
    leds = await power_up(dut, panel, timing)
    streams = Streams(dut, dut.video_clk)
    host = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), dut.system_clk)
    logging.getLogger(f"cocotb.{dut._name}.s_axi").setLevel(logging.WARNING)
    await host.write_dword(addresses["brightness_white"], WHITE)
    await host.write_dword(addresses["host_apply"], 1)
    await Timer(100, "us")

    streams.pause(0.2, 0.4)
    await streams.send(lines_of(panel, frames))
    await Timer(300, "us")  # for the LED chain to be filled
    shown, drive = streams.received(), leds.drive(get_sim_time("ns"))

    (first, top), *rest = lines_of(panel, frames[:1])
    await streams.send([(first, [*top, 0]), *rest])
    await Timer(100, "us")
    faults = await host.read_dword(addresses["watchdog_port_faults"])
    return shown, drive, leds.violations, streams.received(), faults
