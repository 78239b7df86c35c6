import numpy as np
import pytest

from support.panels import panel_of
from support.simulate import collector, simulate
from support.stages import numbers, send_zones, wait, with_loan
from zonelight.golden_model.adjust import power as model
from zonelight.rtl.adjust.power import Power
from zonelight.rtl.ports import READING_CLOCKS


@pytest.mark.parametrize("keys", [{}, {"backlight__leds": "rgb", "driver__chip": "tlc5955"}])
def test_it_matches_the_model_and_reports_to_the_host(keys):
    panel, rng = panel_of(columns=3, rows=1, **keys), np.random.default_rng(1)
    dut, golden = Power(panel), model.Power(panel)
    drives, duties, expected = [], [], []
    top, shape = golden.config["limit"], (1, 3, panel.colours)

    async def bench(ctx):
        for limit, duty in [
            (top, np.full(shape, 65535)),
            (top - 1, np.full(shape, 65535)),
            (0, np.zeros(shape, int)),
            (0, np.ones(shape, int)),
            *((int(rng.integers(top // 2)), rng.integers(65536, size=shape)) for _ in range(4)),
        ]:
            golden.config["limit"] = top
            demand = golden.apply(duty).sum()
            golden.config["limit"] = limit
            ctx.set(dut.control.limit, limit)
            await send_zones(ctx, dut.i, duty, rng)
            await wait(ctx, dut.cycles)
            expected.extend(drive := golden.apply(duty).ravel())
            assert numbers(drives) == expected
            await wait(ctx, 4)
            assert (ctx.get(dut.control.demand), ctx.get(dut.control.total)) == (
                demand,
                drive.sum(),
            )
            ctx.set(dut.control.drives.addr, 2 if panel.colours == 1 else 4 * 2 + 2)
            await wait(ctx, READING_CLOCKS)
            assert ctx.get(dut.control.drives.data) == drive[-1]

    collectors = [collector(dut.o, drives), collector(dut.duties, duties)]
    simulate(with_loan(dut, dut.request_ram), bench, background=collectors)
    assert numbers(duties) == list(golden.duty(np.array(expected)))


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        (1, {}),
        (17, {"panel__bits": 10, "video__transfer": "pq", "panel__peak_nits": 4000}),
        (3, {"backlight__leds": "rgb", "driver__chip": "tlc5955"}),
    ],
)
def test_with_peak_boost_it_fades_as_the_model_does(columns, keys):
    panel, rng = panel_of(68, 16, columns, 1, boost__limit=0.5, **keys), np.random.default_rng(1)
    dut, golden, drives = Power(panel), model.Power(panel), []
    top, shape = golden.config["limit"], (1, columns, panel.colours)

    async def bench(ctx):
        for allowed in (top // 2, top // 2, top, top // 3, top // 3, 0, top, top // 2):
            duty = np.minimum(rng.integers(-20000, 90000, size=shape), 65535).clip(0)
            ctx.set(dut.allowed, allowed)
            for _ in range(3):
                duty = np.minimum(duty * rng.uniform(0.7, 1.7, shape), 65535).astype(int)
                await send_zones(ctx, dut.i, duty, rng)
                await wait(ctx, dut.cycles)
                assert numbers(drives) == golden.apply(duty, allowed).ravel().tolist()
                assert ctx.get(dut.limited) == golden.limited
                assert ctx.get(dut.control.demand) == golden.requested_drive(duty).sum()
                drives.clear()

    simulate(with_loan(dut, dut.request_ram), bench, background=[collector(dut.o, drives)])
