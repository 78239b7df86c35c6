import numpy as np

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_zones, wait
from zonelight.rtl.adjust.brightness import Brightness


def test_it_scales_and_saturates():
    dut, found = Brightness(panel_of(backlight__brightness=0.25)), []

    async def bench(ctx):
        for _ in range(2):
            await send_zones(ctx, dut.i, np.array([[0], [1003], [65535]]))
            await wait(ctx, dut.cycles)
            ctx.set(dut.control.white, 98304)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == [0, 250, 16383, 0, 1504, 65535]
