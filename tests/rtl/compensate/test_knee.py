import numpy as np

from support.panels import panel_of
from support.simulate import simulate
from support.stages import pulse, wait
from zonelight.golden_model.compensate import knee as model
from zonelight.rtl.compensate.knee import Knee
from zonelight.rtl.ports import LINE_GAP
from zonelight.spec.compensate.knee import EASING, SHORTFALL_SHIFT


def test_with_peak_boost_the_reach_eases_as_in_the_model():
    panel, rng = panel_of(8, 8, 1, 1, boost__limit=0.5), np.random.default_rng(0)
    dut, golden, tops = Knee(panel, lag=1), model.Knee(panel), []

    async def bench(ctx):
        for limited in [False] * 2 + [True] * 9 + [False] * 4 + [True, False] * 3:
            await pulse(ctx, dut.start)
            ctx.set(dut.limited, limited)
            await wait(ctx, 4)
            depths, reaches = rng.choice([2000, -1100, -3000], 8), []
            for depth in depths.tolist():
                reaches.append(ctx.get(dut.reach) << SHORTFALL_SHIFT)
                ctx.set(dut.lowest, [depth])
                ctx.set(dut.i.valid, 1)
                await wait(ctx, 8)
                ctx.set(dut.i.valid, 0)
                await wait(ctx, LINE_GAP + 1)
            await wait(ctx, 4)
            line_shortfalls = golden.line_shortfalls(
                np.zeros((8, 8, 3), int), np.tile(depths[:, None], 8)
            )
            assert reaches == golden.reaches(line_shortfalls, limited).tolist()
            tops.append(reaches[0] >> SHORTFALL_SHIFT)

    simulate(dut, bench)
    assert tops[1:13] == [EASING * steps for steps in (*range(10), 8, 7)]
