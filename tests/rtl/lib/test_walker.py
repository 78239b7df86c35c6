import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import simulate
from support.stages import pulse, wait
from zonelight.rtl.lib.walker import Walker
from zonelight.spec.grid import sub_area_grid
from zonelight.spec.lib.kernel import light_kernel


def walk(panel, groups):
    kernel = light_kernel(panel, sub_area_grid(panel), "")
    dut, leds = Walker(kernel), []

    async def bench(ctx):
        await wait(ctx, 2)
        for _ in range(groups):
            await pulse(ctx, dut.go)
            await wait(ctx, kernel.period - 1)
        await wait(ctx, dut.latency)

    async def watch(ctx):
        async for _, _, valid, led in ctx.tick().sample(dut.valid, dut.led):
            leds.extend([led] * valid)

    simulate(dut, bench, background=[watch])
    return np.reshape(leds, (groups, kernel.y.taps, kernel.x.taps)).tolist()


@pytest.mark.parametrize(
    ("columns", "left", "right"),
    [
        (5, [2, 1, 0, 0, 1, 2, 3], [3, 2, 1, 0, 0, 1, 2]),
        (2, [1, 1, 0, 0, 1, 1, 0], [0, 1, 1, 0, 0, 1, 1]),
        (1, [0] * 7, [0] * 7),
    ],
)
def test_a_window_folds_at_the_walls_and_its_mirror_image_runs_backwards(columns, left, right):
    first, second = walk(panel_of(columns=columns, rows=3, field__reach=3), 2)
    rows = [2, 1, 0, 0, 1, 2, 2]
    assert first == [[row * columns + column for column in left] for row in rows]
    assert second == [[row * columns + column for column in right] for row in rows]
