import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, wait
from zonelight.golden_model.compensate import compensation as model
from zonelight.rtl.compensate.compensation import Compensation
from zonelight.rtl.ports import LINE_GAP
from zonelight.spec.formats import to_stops


@pytest.mark.parametrize(
    ("keys", "gain"),
    [
        ({}, 0),
        ({"compensation__keep_hue": False, "panel__bits": 10}, 0),
        ({"backlight__leds": "rgb", "dimming__mode": "global", "compensation__knee": 8}, -3000),
        ({"video__pixels_per_clock": 4, "compensation__knee": 16}, 0),
        ({"video__pixels_per_clock": 8}, 0),
    ],
)
def test_it_matches_the_model(keys, gain):
    panel, rng = panel_of(10, 16, 1, 1, **keys), np.random.default_rng(1)
    dut, golden = Compensation(panel), model.Compensation(panel)
    beats, found, expected = panel.line_beats, [], []

    width = beats * panel.lanes  # with the spare lanes

    async def show(ctx, frame, light, floor):
        """With the shortest gaps between the lines."""
        for y in range(len(frame)):
            codes = frame[y].reshape(beats, panel.lanes, 3).tolist()
            lights = light[:, y].T.reshape(beats, panel.lanes, -1).tolist()
            floors = floor[y].reshape(beats, panel.lanes, 1).tolist()
            for clock in range(beats + LINE_GAP):
                ctx.set(dut.i.valid, clock < beats)
                ctx.set(dut.i.payload, codes[clock % beats])
                ctx.set(dut.light, lights[(clock - dut.light_lag) % beats])
                ctx.set(dut.floor, floors[(clock - dut.light_lag) % beats])
                await ctx.tick()
        await wait(ctx, dut.latency)

    async def bench(ctx):
        ctx.set(dut.gain, gain)
        for limited in (False, False, True):
            frame = (panel.max_code * rng.random((16, width, 3)) ** 2).round().astype(int)
            frame[::2, 1:6] = frame[::2, :1]
            stops = rng.uniform(-2, 1, (panel.colours, 16, width)) + rng.choice(
                [0, 1, -2, -9], (16, 1)
            )
            light = to_stops(2**stops).astype(np.int32)
            floor = to_stops(rng.choice([0, 1e-3], (16, width)) * bool(gain)).astype(np.int32)
            ctx.set(dut.limited, limited)
            await pulse(ctx, dut.start)
            await show(ctx, frame, light, floor)
            frame, light, floor = frame[:, :10], light[..., :10], floor[:, :10]
            expected.append(golden.apply(frame, lambda _, x=light: x, floor, gain, limited))

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert np.array_equal(np.reshape(numbers(found), (3, 16, width, 3))[:, :, :10], expected)
