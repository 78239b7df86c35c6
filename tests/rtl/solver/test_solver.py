import numpy as np
import pytest
from amaranth.hdl import Module

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, send_structs, wait
from zonelight.golden_model.measure.prediction import Target
from zonelight.golden_model.solver import solver as model
from zonelight.rtl.lib.pipeline import count
from zonelight.rtl.lib.ram import Ram
from zonelight.rtl.solver.solver import Solver
from zonelight.spec.solver import plan as planning


def with_targets(solver, cells):
    """The solver, and a RAM that stores each target as the predictor would."""
    m, (arriving,), valid = Module(), solver.target.payload, solver.target.valid
    m.submodules += [solver, ram := Ram(solver.targets.data.shape(), cells)]
    m.d.comb += [
        *ram.write(count(m, valid, cells)[0], arriving.as_value(), valid & ~arriving.unchanged),
        ram.read_addr.eq(solver.targets.addr),
        solver.targets.data.eq(ram.read_data),
    ]
    return m


def test_it_matches_the_model_within_its_stated_time():
    """Each band comes at the last moment: when the row below it would have been measured."""
    panel = panel_of(16, 32, 2, 4, field__reach=1, solver__steps=2)
    dut, golden, rng = Solver(panel), model.Solver(panel), np.random.default_rng(1)
    found, expected, shape = [], [], (8, 4, 1)

    async def bench(ctx):
        for frame in range(3):
            target = {
                "level": rng.integers(256, size=shape),
                "size": rng.integers(8, size=shape),
                "black": rng.integers(16, size=shape),
                "unchanged": (rng.random(shape) < 0.2 * frame).astype(int),
            }
            for band, lines in enumerate((12, 8, 8, 4)):
                await wait(ctx, lines * dut.line_clocks - 8)
                rows = {name: it[2 * band : 2 * band + 2] for name, it in target.items()}
                await send_structs(ctx, dut.target, **rows)
            await wait(ctx, dut.tail)
            await pulse(ctx, dut.start)
            await wait(ctx, dut.latency + panel.zones)
            golden.solve(Target(**target | {"unchanged": target["unchanged"] > 0}))
            expected.extend(golden.duty.flat)

    simulate(with_targets(dut, 32), bench, background=[collector(dut.o, found)])
    assert numbers(found) == expected
    assert any(0 < duty < 65535 for duty in expected)


@pytest.mark.parametrize("parallelism", [(1, 1), (2, 2), (2, 8)])
def test_an_iteration_takes_no_longer_than_planned(monkeypatch, parallelism):
    spans = parallelism[1] > 2
    monkeypatch.setattr(planning, "_PARALLELISM", [(2, 2) if spans else parallelism])
    keys = {"solver__steps": 64, "video__pixels_per_clock": 8} if spans else {"solver__steps": 5}
    panel = panel_of(64, 40, 4, 5, field__reach=1, **keys)
    dut, plan, begins = Solver(panel), planning.solver_plan(panel), []
    assert plan.kernel.parallelism == parallelism[0] * parallelism[1]
    hardware = dut.elaborate(None)

    async def bench(ctx):
        await send_structs(ctx, dut.target, level=np.ones((10, 8, 1), int))
        for clock in range(4 * plan.iteration_clocks):
            await ctx.tick()
            begins.extend([clock] * ctx.get(hardware.submodules.sequencer.begins))

    simulate(hardware, bench)
    assert plan.iteration_clocks - 16 < np.diff(begins).max() <= plan.iteration_clocks
