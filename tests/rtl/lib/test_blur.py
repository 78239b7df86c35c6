import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_zones, wait
from zonelight.golden_model.lib.blur import blurred, unblurred
from zonelight.rtl.lib.blur import Blur
from zonelight.spec.blocks import Block, Table
from zonelight.spec.lib.blur import BlurPlan
from zonelight.spec.psf.split import Blur as Terms


def bell(sigma, reach):
    arm = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    return arm / (2 * arm.sum() - 1)


def plan_of(rows, columns, reflectance=1):
    own = np.ones(1)
    down, across = (own, bell(2, 5), bell(0.6, 1)), (own, bell(3, 5), bell(0.8, 1))
    panel = panel_of(rows=rows, columns=columns, backlight__wall_reflectance=reflectance)
    return BlurPlan(panel, Terms(np.array([0.2, 0.5, 0.3]), down, across))


def test_the_model_is_a_sum_of_gaussians_between_mirrors():
    plan, values = plan_of(4, 9), np.random.default_rng(0).integers(1 << 17, size=(4, 9)) * 1.0
    wide, narrow = (
        gaussian_filter(values, (2, 3), radius=5),
        gaussian_filter(values, (0.6, 0.8), radius=1),
    )
    found = blurred(plan, Block("", "", plan.tables()).config(), values.astype(int)[..., None])
    assert found[..., 0] == pytest.approx(0.2 * values + 0.5 * wide + 0.3 * narrow, abs=8)


@pytest.mark.parametrize(
    ("rows", "columns", "reflectance", "any_table"),
    [(3, 7, 1, False), (1, 1, 0.5, False), (6, 2, 0.5, False), (2, 4, 0.5, True)],
)
def test_it_matches_the_model_within_its_stated_time(rows, columns, reflectance, any_table):
    plan, rng = plan_of(rows, columns, reflectance), np.random.default_rng(1)
    tables = plan.tables()
    if any_table:
        tables = [
            Table(t.name, t.bits, rng.integers(1 << t.bits, size=t.depth), "") for t in tables
        ]
    block, found, own = Block("", "", tables), [], []
    dut, frames = Blur(plan, block, 2), rng.integers(1 << 17, size=(2, rows, columns, 2))
    frames[1, ..., 0] = (1 << 17) - 1

    async def bench(ctx):
        for frame in frames:
            await send_zones(ctx, dut.i, frame)
            for _ in range(rows * plan.row_clocks):
                assert ctx.get(dut.rows) < rows
                if ctx.get(dut.o.valid):
                    own.extend(ctx.get(dut.unblurred))
                await wait(ctx, 1)
            assert ctx.get(dut.rows) == rows

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == list(np.ravel([blurred(plan, block.config(), f) for f in frames]))
    assert own == list((unblurred(block.config(), frames) if any_table else frames).flat)
