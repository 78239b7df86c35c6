"""The calibration RTL in closed loop with a backlight, its sensors and their converters."""

import numpy as np

from support.ageing import adc_bench, hidden_outputs, small_panel
from support.simulate import simulate
from zonelight.rtl.calibration.calibration import Calibration
from zonelight.rtl.ports import READING_CLOCKS
from zonelight.sim.devices.mcp3208 import Mcp3208
from zonelight.sim.devices.sensors import SensedBacklight

QUICK = {"host.clock_mhz": 1, "calibration.samples": 2, "calibration.settle_ms": 0.03}
DRIVER_CLOCKS, SENSOR_CLOCKS = 20, 30


class Loop:
    """The calibration RTL with models of all that it connects to.

    `published` collects the stream `outputs`, as the LED correction stage would.
    """

    def __init__(self, shape, sensors="none", places=(), **keys):
        keys = {
            f"calibration.{name}": value for name, value in (keys | {"sensors": sensors}).items()
        }
        self.panel = panel = small_panel(shape, QUICK | keys | dict(places))
        self.dut = Calibration(panel)
        self.published = np.full((panel.zones, panel.colours), -1)
        self.backlight = SensedBacklight(panel, hidden_outputs(shape))
        self.adc = Mcp3208(self.backlight.read, panel.host.clock_mhz)

    def run(self, bench):
        background = [self._take_outputs]
        if self.panel.calibration.sensors != "none":
            background += [self._drive_leds, adc_bench(self.dut.adc, self.adc)]
        simulate(self.dut, bench, background=background)
        assert self.adc.violations == []

    async def _take_outputs(self, ctx):
        port = self.dut.outputs
        async for _, _, taken, new in ctx.tick().sample(port.valid & port.ready, port.payload):
            if taken:
                self.published[new.zone, new.colour] = new.output

    async def _drive_leds(self, ctx):
        """Model the LED drive's delay. The light stays wrong for a while after `settled` rises."""
        seen, since, duty = None, 0, self.backlight.duty.reshape(self.published.shape)
        while True:
            await ctx.tick()
            override = ctx.get(self.dut.override)
            seen, since = override.as_bits(), since + 1 if override.as_bits() == seen else 0
            ctx.set(self.dut.settled, override.enable and since >= DRIVER_CLOCKS)
            if since == 0:
                duty[:] = 0.5
            if since == DRIVER_CLOCKS + SENSOR_CLOCKS and override.enable:
                duty[:] = 0
                duty[override.zone, override.colour] = override.on

    async def read(self, ctx, name, depth):
        """Read all entries of an array register, as the host would."""
        window, values = getattr(self.dut.control, name), []
        for addr in range(depth):
            ctx.set(window.addr, addr)
            await ctx.tick().repeat(READING_CLOCKS)
            values.append(ctx.get(window.data))
        return values

    async def drain(self, ctx):
        """Accept `outputs`, with pauses, for long enough to receive the whole record twice."""
        for clock in range(40 * self.published.size):
            ctx.set(self.dut.outputs.ready, clock % 3 > 0)
            await ctx.tick()
        assert not ctx.get(self.dut.outputs.valid)
        ctx.set(self.dut.outputs.ready, 0)
        return self.published.ravel().tolist()

    async def calibrate(self, ctx):
        """Start a calibration, and wait until it has finished."""
        control = self.dut.control
        ctx.set(control.start, 1)
        await ctx.tick()
        ctx.set(control.start, 0)
        await ctx.changed(control.runs)
        await ctx.tick()
        assert not ctx.get(control.busy | self.dut.override.enable)
