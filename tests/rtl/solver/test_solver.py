import numpy as np

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, send_structs, wait
from zonelight.golden_model.description.solver.solver import solver_plan
from zonelight.golden_model.solver import solver as model
from zonelight.rtl.solver.solver import Solver


def test_it_matches_the_model_within_its_stated_time():
    panel = panel_of(24, 8, 3, 1, field__reach=1, solver__steps=3)
    dut, golden, rng = Solver(panel), model.Solver(panel), np.random.default_rng(1)
    found, expected, plan = [], [], solver_plan(panel)

    async def bench(ctx):
        await wait(ctx, 8)
        for _ in range(4):
            problem = {
                "level": rng.integers(256, size=(2, 6, 1)),
                "peak": 1 << rng.integers(8, size=(2, 6, 1)),
                "black": rng.integers(17, size=(2, 6, 1)),
            }
            await send_structs(ctx, dut.areas, **problem)
            await wait(ctx, dut.tail)
            await pulse(ctx, dut.start)
            await wait(ctx, dut.latency + panel.zones + plan.steps * plan.step_clocks - 12)
            expected.extend(golden.duty.flat)
            golden.solve(**problem)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == expected
    assert any(0 < duty < 65535 for duty in expected)


def test_a_step_of_the_longest_pipeline_takes_no_longer_than_planned(monkeypatch):
    monkeypatch.setattr("zonelight.golden_model.description.solver.solver._LANE_CHOICES", [(2, 2)])
    panel = panel_of(32, 24, 4, 3, field__reach=1, solver__steps=5)
    dut, plan, ends = Solver(panel), solver_plan(panel), []
    assert plan.stencil.lanes == 4
    hardware = dut.elaborate(None)

    async def bench(ctx):
        await wait(ctx, 20)
        await pulse(ctx, dut.start)
        for clock in range(3 * plan.step_clocks):
            await ctx.tick()
            ends.extend([clock] * ctx.get(hardware.submodules.gather.loaded))

    simulate(hardware, bench)
    assert plan.step_clocks - 16 < ends[1] - ends[0] <= plan.step_clocks
