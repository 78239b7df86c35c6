"""Attaches the model of a TFT panel to the timing controller's pins, in cocotb."""

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

from zonelight.rtl.video.tcon import tcon_pins
from zonelight.sim.devices.tft import TftPanel


def attach_tft(dut, panel, prefix):
    """Return a `TftPanel`, and the task that clocks it from the pins named `prefix`_*."""
    tft = TftPanel(panel)
    pins = {name: dut[f"{prefix}_{name}"] for name in tcon_pins(panel).members}

    async def follow():
        while True:
            await RisingEdge(pins["cph"])
            tft.clock(get_sim_time("ns"), {name: int(pin.value) for name, pin in pins.items()})

    return tft, cocotb.start_soon(follow())
