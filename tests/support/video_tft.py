"""The timing controller with the model of a TFT panel on its pins, in cocotb."""

import cocotb
from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

from zonelight.rtl.ports import control
from zonelight.rtl.video.parallel import ParallelIn, parallel_pins
from zonelight.rtl.video.tcon import Tcon, tcon_pins
from zonelight.sim.devices.tft import TftPanel
from zonelight.spec.timing import nominal_timing


class TconRig(wiring.Component):
    """The timing controller behind a parallel video input."""

    def __init__(self, panel):
        self.source, self.tcon = ParallelIn(panel), Tcon(panel, nominal_timing(panel))
        ports = {"i": In(parallel_pins(panel)), "lcd": Out(tcon_pins(panel))}
        super().__init__({"control": In(control(self.tcon.block)), **ports})

    def elaborate(self, platform):
        m = Module()
        m.submodules += [DomainRenamer("video")(self.source), self.tcon]
        wiring.connect(m, wiring.flipped(self.i), self.source.pins)
        wiring.connect(m, wiring.flipped(self.control), self.tcon.control)
        wiring.connect(m, self.tcon.pins, wiring.flipped(self.lcd))
        m.d.comb += self.tcon.i.eq(self.source.o)
        return m


def attach_tft(dut, panel, prefix):
    """Return a `TftPanel`, and the task that clocks it from the pins named `prefix`_*."""
    tft = TftPanel(panel)
    pins = {name: dut[f"{prefix}_{name}"] for name in tcon_pins(panel).members}

    async def follow():
        while True:
            await RisingEdge(pins["cph"])
            tft.clock(get_sim_time("ns"), {name: int(pin.value) for name, pin in pins.items()})

    return tft, cocotb.start_soon(follow())
