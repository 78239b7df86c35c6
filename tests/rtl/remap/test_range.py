import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, send, simulate
from support.stages import numbers, wait
from zonelight.rtl.remap.range import Range


@pytest.mark.parametrize(("bits", "black", "white"), [(8, 16, 235), (10, 64, 940)])
def test_every_code_becomes_the_nearest_of_full_range(bits, black, white):
    dut, found = Range(panel_of(panel__bits=bits, video__range="limited")), []
    codes = np.arange((1 << bits) + 2) % (1 << bits)

    async def bench(ctx):
        await send(ctx, dut.i, codes.reshape(-1, 1, 3).tolist())
        await wait(ctx, dut.latency)

    simulate(dut, bench, background=[collector(dut.o, found)])
    exact = (codes.clip(black, white) - black) * ((1 << bits) - 1) / (white - black)
    assert numbers(found) == np.floor(exact + 0.5).tolist()
