"""The dimmer's RTL against its model, alone and in the whole core."""

import numpy as np
import pytest

from support.panels import boxed, panel_of
from support.simulate import simulate
from zonelight.golden_model.adjust.dimmer import Dimmer
from zonelight.rtl.adjust.dimmer_fade import DimmerFade
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.verify.core import verify


def test_the_fade_is_the_models_when_frames_are_as_short_as_it_allows():
    panel, rng = panel_of(dimmer__enabled=True), np.random.default_rng(0)
    dut, model, seen = DimmerFade(panel), Dimmer(panel), set()

    async def bench(ctx):
        for frame in range(90):
            if frame == 0 or rng.random() < 0.2:
                white = int(2 ** rng.uniform(-2, 17))
                for name in ("rise_ms", "fall_ms"):
                    model.config[name] = int(rng.choice([0, 20, 70, 150, 60_000]))
                    ctx.set(getattr(dut, name), model.config[name])
            ctx.set(dut.target, model.target(white))
            ctx.set(dut.start, 1)
            await ctx.tick()
            ctx.set(dut.start, 0)
            await ctx.tick().repeat(dut.latency - 1)
            model.advance(white)
            assert ctx.get(dut.present) == model.apply(np.zeros(1, int)).brightness
            seen.add(ctx.get(dut.present))
            await ctx.tick().repeat(dut.clocks - dut.latency)

    simulate(dut, bench)
    assert len(seen) > 40


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"driver__chip": "tlc5955", "driver__min_current": 0.03, "backlight__leds": "rgb"}
        | {"video__min_refresh": 40, "backlight__power_limit": 0.1, "dimmer__enabled": True},
        {"driver__min_pulse_ns": 3000, "correction__enabled": True, "boost__limit": 0.3},
    ],
    ids=["currents, colours and a range", "dither, correction and boost"],
)
def test_the_core_is_the_model_at_any_brightness(keys):
    panel, rng = panel_of(**keys, backlight__brightness=0.003), np.random.default_rng(0)
    verify(panel, tight=True)
    with open_engine("both", panel, tight=True) as engine:
        for frame in range(60):
            engine.step(boxed(panel, 9, frame, 30, 250, 50), ms=rng.uniform(17, 25))
            if frame % 3 == 0:
                engine.write("brightness.white", int(2 ** rng.uniform(-1, 17)))
                engine.write("dimmer.fine", rng.integers(8))
                engine.write("dimmer.switch", rng.integers(8))
                engine.write("dimmer.fall_ms", rng.choice([0, 80]))
            if panel.corrects_leds:
                engine.write("correction.lcd", frame % 2)
