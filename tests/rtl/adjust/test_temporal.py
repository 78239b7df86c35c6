from dataclasses import asdict

import numpy as np

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_zones, wait
from zonelight.golden_model.adjust import temporal as model
from zonelight.golden_model.measure.need import Scene
from zonelight.rtl.adjust.temporal import Temporal


def test_it_matches_the_model():
    panel, rng = panel_of(columns=3, rows=2, backlight__leds="rgb"), np.random.default_rng(1)
    dut, golden, found, expected = Temporal(panel), model.Temporal(panel), [], []

    async def bench(ctx):
        for frame in range(24):
            if frame > 11:
                for name, bits in (("rise", 9), ("fall", 9), ("calm", 9), ("jump", 3)):
                    golden.config[name] = int(rng.integers(1 << bits))
                    ctx.set(getattr(dut.control, name), golden.config[name])
            blank, calm, drifting = (rng.random(3) < 0.4).tolist()
            scene = Scene(int(rng.choice([0, 1, 15])), blank or frame == 0, calm)
            ctx.set(dut.scene, asdict(scene))
            ctx.set(dut.drifting, drifting)
            await wait(ctx, 3)
            target = np.clip(rng.integers(-9000, 75000, (2, 3, 3)), 0, 65535)
            await send_zones(ctx, dut.i, target, rng if frame % 2 else None)
            await wait(ctx, dut.cycles)
            expected.extend(golden.apply(target, scene, drifting).flat)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == expected
