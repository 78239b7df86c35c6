"""The example of the core in a LiteX SoC, from the SoC's own pins."""

import subprocess
import sys
from pathlib import Path

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge, Timer

from support.cocotb_bench import run_cocotb
from support.video_export import SMALL, addresses_of, small_panel, timing_of
from zonelight import Model

EXAMPLE = Path(__file__).parents[3] / "examples" / "litex_soc.py"
SETTINGS = ["dimming.mode=max", "host.baud=250000"]
ORIGIN, BIT_US, FRAMES = 0x8000_0000, 4, 3


async def soc_bench(dut, panel, timing, addresses):
    """The first frames at the LCD, and then some registers, read as `litex_server` does."""

    async def send(message):
        for byte in message:
            for bit in (0, *(byte >> n & 1 for n in range(8)), 1):
                dut.serial_rx.value = bit
                await Timer(BIT_US, "us")

    async def read(address):
        cocotb.start_soon(send(bytes([2, 1]) + ((ORIGIN + address) // 4).to_bytes(4)))
        reply = bytearray(4)
        for place in range(4):
            await FallingEdge(dut.serial_tx)
            await Timer(BIT_US / 2, "us")
            for n in range(9):
                await Timer(BIT_US, "us")
                reply[place] |= int(dut.serial_tx.value) << n & 0xFF
        return int.from_bytes(reply)

    dut.serial_rx.value = dut.sys_rst.value = dut.video_rst.value = 1
    for clock, mhz in ((dut.video_clk, timing.clock_mhz), (dut.sys_clk, panel.host.clock_mhz)):
        Clock(clock, 2 * round(5e5 / mhz), "ps", impl="gpi").start()
    await ClockCycles(dut.video_clk, 8)
    dut.sys_rst.value = dut.video_rst.value = 0

    await RisingEdge(dut.lcd_vsync)  # the generator's first frame has no sync before it
    pixels = []
    while len(pixels) < FRAMES * panel.lcd.width * panel.lcd.height:
        await RisingEdge(dut.video_clk)
        if dut.lcd_de.value:
            pixels.append([int(pin.value) for pin in (dut.lcd_r, dut.lcd_g, dut.lcd_b)])
    return pixels, [await read(address) for address in addresses]


@pytest.mark.slow
def test_the_soc_dims_its_picture_as_the_model_does_and_reads_the_registers(tmp_path):
    subprocess.run([sys.executable, EXAMPLE, tmp_path, "small", *SMALL, *SETTINGS], check=True)
    panel, export = small_panel(*SETTINGS), tmp_path / "export"
    addresses = addresses_of((export / "zonelight.h").read_text())
    pixels, read = run_cocotb(
        (tmp_path / "soc.v").read_text() + (export / "zonelight.v").read_text(),
        soc_bench,
        top="soc",
        clocks={},
        panel=panel,
        timing=timing_of(panel, (export / "ports.md").read_text())[0],
        addresses=[addresses[name] for name in ("host_id", "host_width", "guard_lit")],
    )
    y, x = np.indices((panel.lcd.height, panel.lcd.width)) + 1
    model, gradient = Model(panel), np.dstack([x, y, x + y])
    wanted = [model.step(gradient).pixels for _ in range(FRAMES)]
    assert not np.array_equal(wanted[-1], gradient)
    assert np.array_equal(np.reshape(pixels, np.shape(wanted)), wanted)
    assert read == [int.from_bytes(b"ZONE"), 32, 1]
