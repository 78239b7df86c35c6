import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers
from zonelight.golden_model.compensate import compensation as model
from zonelight.golden_model.description.formats import to_stops
from zonelight.rtl.compensate.compensation import Compensation


@pytest.mark.parametrize(
    ("keys", "gain"),
    [
        ({}, 0),
        ({"compensation__keep_hue": False, "panel__bits": 10}, 0),
        ({"backlight__leds": "rgb", "dimming__mode": "global"}, -3000),
    ],
)
def test_it_matches_the_model(keys, gain):
    panel, rng, count = panel_of(**keys), np.random.default_rng(1), 150
    frame = (panel.max_code * rng.random((1, count, 3)) ** 2).round().astype(int)
    light = to_stops(2 ** rng.uniform(-12, 1, (panel.colours, 1, count))).astype(np.int32)
    floor = to_stops(rng.choice([0, 1e-3], (1, count)) * bool(gain)).astype(np.int32)
    dut, found = Compensation(panel), []

    async def bench(ctx):
        ctx.set(dut.gain, gain)
        for clock in range(count + dut.latency):
            ctx.set(dut.i.valid, clock < count)
            ctx.set(dut.i.payload, [frame[0, clock % count].tolist()])
            ctx.set(dut.light, [light[:, 0, (clock - dut.light_lag) % count].tolist()])
            ctx.set(dut.floor, [[int(floor[0, (clock - dut.light_lag) % count])]])
            await ctx.tick()

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == list(
        model.Compensation(panel).apply(frame, lambda _: light, floor, gain).flat
    )
