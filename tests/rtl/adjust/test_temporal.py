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
        for frame in range(40):
            if frame > 11:
                for name, bits in (("rise", 9), ("fall", 9), ("calm", 9), ("jump", 3)):
                    golden.config[name] = int(rng.integers(1 << bits))
                    ctx.set(getattr(dut.control, name), golden.config[name])
            blank, moves, settled, predicted = (rng.random(4) < (0.3, 0.5, 0.7, 0.5)).tolist()
            age, extra_rate = int(rng.choice([0, 1, 15])), int(rng.choice([0, 32, 200, 511]))
            scene = Scene(age, blank=blank or frame == 0, moves=moves, settled=settled)
            ctx.set(dut.scene, asdict(scene))
            ctx.set(dut.pace, {"predicted": predicted, "extra_rate": extra_rate * predicted})
            await wait(ctx, 3)
            target = np.clip(rng.integers(-9000, 75000, (2, 3, 3)), 0, 65535)
            await send_zones(ctx, dut.i, target, rng if frame % 2 else None)
            await wait(ctx, dut.cycles)
            expected.extend(golden.apply(target, scene, extra_rate if predicted else None).flat)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == expected
