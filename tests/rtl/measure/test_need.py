from dataclasses import astuple

import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_structs, wait
from zonelight.golden_model.measure import need as model
from zonelight.rtl.measure.need import Need


@pytest.mark.parametrize(("rows", "columns", "eager"), [(3, 3, False), (1, 2, True)])
def test_it_matches_the_model(rows, columns, eager):
    grid = {"statistics__rows": rows, "statistics__columns": columns, "video__look_ahead": eager}
    panel = panel_of(
        16,
        12,
        1,
        1,
        temporal__guard=2,
        temporal__blink=2,
        backlight__spread_width=0.3,
        patterns__tolerances=[0.9],
        **grid,
    )
    dut, golden, rng = Need(panel), model.Need(panel), np.random.default_rng(5)
    found, expected, shape = [], [], (rows, columns, 1)

    async def bench(ctx):
        picture = rng.integers(256, size=shape)
        for frame in range(22):
            steps = rng.choice([-48, -8, -7, 0, 0, 1, 7, 8, 15, 16, 47], shape)
            picture = np.clip(picture + (steps if frame != 17 else 48), 0, 255)
            level = picture * (frame not in (3, 5, 6, 8, 9, 10))
            highlight_pixels = rng.choice([1, 15, 16, 255], shape)
            await send_structs(ctx, dut.i, level=level, highlight_pixels=highlight_pixels)
            await wait(ctx, dut.tail + 12 * dut.line_clocks)
            needs = golden.update(level, highlight_pixels)
            expected.extend(np.stack([needs.level, needs.flood], -1).flat)
            assert numbers(ctx.get(dut.scene)) == list(astuple(golden.scene))
            assert ctx.get(dut.control.age) == golden.scene.age

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == expected
