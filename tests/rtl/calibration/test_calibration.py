"""The calibration RTL against the model, and against the faults that were hidden from both."""

import numpy as np
import pytest

from support.absent import absent_keys
from support.ageing import hidden_outputs
from support.calibration import Loop
from support.simulate import send
from zonelight.golden_model.calibration.calibration import Calibration as Model
from zonelight.sim.devices.sensors import SensedBacklight
from zonelight.spec.formats import FACTOR


@pytest.mark.parametrize(
    ("shape", "sensors", "stuck", "gains"),
    [
        ((2, 3), "corners", {5: 700, 11: 4095}, {}),
        ((2, 3), "each", {2: 0}, {3: 3}),
        ((1, 3, 3), "shared", {}, {}),
    ],
)
def test_measures_what_the_model_does_while_nobody_takes_the_results(shape, sensors, stuck, gains):
    loop = Loop(shape, sensors)
    model, twin = Model(loop.panel), SensedBacklight(loop.panel, hidden_outputs(shape))
    for backlight in (loop.backlight, twin):
        backlight.stuck = stuck
        backlight.gains[list(gains)] = list(gains.values())
    model.run(twin)
    bad, outputs = sorted(stuck | gains), model.config["outputs"].tolist()

    async def bench(ctx):
        await loop.calibrate(ctx)
        assert await loop.read(ctx, "measured", len(outputs)) == outputs
        assert await loop.drain(ctx) == outputs
        flags = await loop.read(ctx, "sensor_flags", len(model.sensor_flags))
        assert np.flatnonzero(flags).tolist() == np.flatnonzero(model.sensor_flags).tolist() == bad
        assert ctx.get(loop.dut.control.bad_sensors) == len(bad)

    loop.run(bench)
    expected = twin.outputs.ravel().copy()
    expected[bad if sensors == "each" else []] = 1
    assert FACTOR.decode(outputs) == pytest.approx(expected, abs=0.02)


def test_absent_leds_are_never_lit_and_their_sensors_never_flagged(tmp_path):
    loop = Loop((2, 3), "each", absent_keys(tmp_path, ".oo oo.") | {"backlight.stagger": 0.5})
    model, twin = Model(loop.panel), SensedBacklight(loop.panel, hidden_outputs((2, 3)))
    loop.backlight.stuck = twin.stuck = {0: 4095, 2: 50, 5: 0}
    model.run(twin)
    control, lit = loop.dut.control, set()

    async def bench(ctx):
        ctx.set(control.start, 1)
        await ctx.tick()
        ctx.set(control.start, 0)
        while not ctx.get(control.runs):
            *_, override = await ctx.tick().sample(loop.dut.override)
            lit.update([override.zone] * override.on)
        assert await loop.read(ctx, "measured", 6) == model.config["outputs"].tolist()
        assert await loop.read(ctx, "sensor_flags", 6) == [0, 0, 1, 0, 0, 0]
        assert ctx.get(control.bad_sensors) == 1

    loop.run(bench)
    assert lit == {1, 2, 3, 4}


def test_the_timer_calibrates_and_a_mended_sensor_is_used_again():
    loop = Loop((1, 2), "shared", interval_s=0.002, reading=600)
    loop.backlight.outputs[:] = [[[2.2], [0.75]]]
    loop.backlight.gains[:], loop.backlight.stuck = 0.95, {0: 100}
    control = loop.dut.control

    async def bench(ctx):
        for run, bad in enumerate([1, 0], start=1):
            await ctx.tick().repeat(1990)
            assert not ctx.get(control.busy)
            await ctx.tick().repeat(20)
            assert ctx.get(control.busy)
            await ctx.tick().until(control.runs == run)
            assert ctx.get(control.bad_sensors) == bad
            loop.backlight.stuck = {}
        ctx.set(control.interval_ms, 0)
        assert FACTOR.decode(await loop.drain(ctx)) == pytest.approx([2, 0.71], abs=0.01)
        await ctx.tick().repeat(2100)
        assert (ctx.get(control.runs), ctx.get(control.busy)) == (2, 0)

    loop.run(bench)


def test_chips_flags_and_restored_outputs_reach_correction_without_sensors():
    loop = Loop((1, 3, 3))
    dut, expected = loop.dut, [FACTOR.one] * 9

    async def bench(ctx):
        assert await loop.drain(ctx) == expected
        flags = [{"zone": 1, "colour": 2, "open": 1}, {"zone": 2, "colour": 0, "short": 1}]
        assert ctx.get(dut.faults.ready)
        await send(ctx, dut.faults, flags)
        expected[5:7] = 0, 0
        assert await loop.drain(ctx) == await loop.read(ctx, "measured", 9) == expected

        ctx.set(dut.control.outputs.addr, 5)
        ctx.set(dut.control.outputs.data, 40000)
        ctx.set(dut.control.outputs.en, 1)
        assert not ctx.get(dut.faults.ready)
        await ctx.tick()
        ctx.set(dut.control.outputs.en, 0)
        expected[5] = 40000
        assert await loop.drain(ctx) == expected
        assert not ctx.get(dut.override.enable)

    loop.run(bench)
