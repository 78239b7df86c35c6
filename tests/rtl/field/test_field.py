import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, send_zones, wait
from zonelight.golden_model.field import field as model
from zonelight.rtl.field.field import Field
from zonelight.rtl.ports import LINE_GAP

TAIL = {"field__tail": True, "backlight__spread_width": 0.8}


@pytest.mark.parametrize(
    ("lanes", "rows", "white", "keys"),
    [
        (1, 3, 65536, {}),
        (4, 1, 200, {}),
        (2, 5, 65536, TAIL),
        (4, 4, 65536, TAIL | {"height": 37}),
        (1, 2, 65536, TAIL | {"backlight__wall_reflectance": 0.7}),
        (1, 1, 65536, {"backlight__layout": "bottom", "backlight__wall_reflectance": 0.7}),
    ],
)
def test_it_matches_the_model_within_its_stated_time(lanes, rows, white, keys):
    panel = panel_of(
        28,
        columns=3,
        rows=rows,
        field__reach=1,
        video__pixels_per_clock=lanes,
        **{"height": 21} | keys,
    )
    dut, golden, rng = Field(panel), model.Field(panel), np.random.default_rng(1)
    emitted, found = (131071 * rng.random((rows, 3, 1)) ** 6).astype(int), []

    async def bench(ctx):
        ctx.set(dut.white, white)
        await send_zones(ctx, dut.emitted, emitted)
        await wait(ctx, dut.setup)
        for line in range(panel.lcd.height):
            for _ in range(28 // lanes):
                await wait(ctx, line % 3 == 2 and rng.integers(3))
                await pulse(ctx, dut.tick)
            await wait(ctx, max(LINE_GAP, dut.line_clocks - 28 // lanes))
        await wait(ctx, dut.latency)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == list(golden.light(golden.nodes(emitted, white)).flat)
