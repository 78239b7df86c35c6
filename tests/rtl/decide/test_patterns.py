import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, send_structs, wait
from zonelight.golden_model.decide import patterns as model
from zonelight.rtl.decide.patterns import Patterns
from zonelight.spec.decide.patterns import pattern_plan

SETS = {"patterns__tolerances": [0.1, 0.3, 0.6]}


@pytest.mark.parametrize(
    "keys",
    [{}, SETS | {"patterns__set": 2}, SETS | {"patterns__mix": [0.7, 0.2, 0.4]}],
    ids=["one set", "chosen", "mixed"],
)
def test_it_matches_the_model(keys):
    panel = panel_of(
        24, 12, 4, 2, statistics__rows=2, statistics__columns=5, backlight__spread_width=0.4, **keys
    )
    dut, found = Patterns(panel), []
    wide, home = (255 * np.random.default_rng(1).random((2, 2, 5, 1)) ** 3).astype(int)

    async def bench(ctx):
        await wait(ctx, panel.zones)
        await send_structs(ctx, dut.i, pattern_plan(panel).kernel.period, wide=wide, home=home)
        await wait(ctx, dut.tail - 1)
        for _ in range(2):
            await pulse(ctx, dut.start)
            await wait(ctx, dut.latency + panel.zones)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == [*model.Patterns(panel).light(wide, home).flat, *[0] * panel.zones]
