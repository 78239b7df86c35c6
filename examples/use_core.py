"""Put the core into an Amaranth design of your own, and simulate it."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator, SimulatorContext

import zonelight

WIDTH, HEIGHT = 16, 8


class WhiteBar(wiring.Component):
    """Feeds the core a picture whose left quarter is white, one pixel in each ready clock."""

    def __init__(self, panel: zonelight.Panel) -> None:
        self.core = zonelight.Core(panel)
        super().__init__({"x": Out(range(WIDTH)), "y": Out(range(HEIGHT))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self.core
        m.d.comb += [
            core.i.valid.eq(core.ready),
            core.i.first.eq((self.x == 0) & (self.y == 0)),
            core.i.last.eq(self.x == WIDTH - 1),
            core.i.pixels.eq((self.x < WIDTH // 4).replicate(24)),
        ]
        with m.If(core.ready):
            m.d.sync += [self.x.eq(self.x + 1), self.y.eq(self.y + core.i.last)]
        return m


size = {"panel.width": WIDTH, "panel.height": HEIGHT, "backlight.columns": 2, "backlight.rows": 1}
design = WhiteBar(zonelight.load_panel("small", size | {"dimming.mode": "max"}))


async def watch(ctx: SimulatorContext) -> None:
    """Print the first drive code that the core gives for each of the two zones."""
    drive = design.core.drive
    for zone in range(2):
        (code,) = await ctx.tick().sample(drive.payload[0]).until(drive.valid)
        print(f"zone {zone}: drive {code}")


simulator = Simulator(design)
simulator.add_clock(1e-8)
simulator.add_testbench(watch)
simulator.run()
