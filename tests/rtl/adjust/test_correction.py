"""The correction stage against the model."""

import numpy as np
import pytest
from amaranth.hdl import Module, ResetInserter, Signal

from support.absent import absent_keys, present_in
from support.ageing import faulty_panel
from support.simulate import collector, send, simulate
from zonelight.golden_model.adjust.correction import Correction as Model
from zonelight.rtl.adjust.correction import Correction
from zonelight.spec.adjust.correction import output_tables
from zonelight.spec.blocks import Setting
from zonelight.spec.formats import DUTY, FACTOR


class Bench:
    """The stage with a reset of its own, as the core has it, beside the model."""

    def __init__(self, panel):
        self.panel, self.random = panel, np.random.default_rng(panel.zones)
        self.dut, self.model = Correction(panel), Model(panel)
        self.reset, self.drives, self.lights = Signal(), [], []

    def run(self, bench):
        m = Module()
        m.submodules.dut = ResetInserter(self.reset)(self.dut)
        collectors = collector(self.dut.o, self.drives), collector(self.dut.emitted, self.lights)
        simulate(m, bench, background=collectors)

    def duties(self):
        shape = (self.panel.backlight.rows, self.panel.backlight.columns, self.panel.colours)
        return DUTY.encode(self.random.uniform(-0.1, 1.1, shape) * self.random.choice([0.2, 1]))

    async def burst(self, ctx, port, answer, duties, clocks, gaps):
        """Send one value per zone. The last result must come exactly `clocks` after the last."""
        results = self.drives if answer is self.dut.o else self.lights
        results.clear()
        await send(ctx, port, duties.reshape(self.panel.zones, -1).tolist(), gaps)
        await ctx.tick().repeat(clocks - 1)
        assert ctx.get(answer.valid)
        await ctx.tick()
        assert not ctx.get(answer.valid)
        await ctx.tick()
        return np.array([list(result) for result in results]).reshape(duties.shape)

    async def frame(self, ctx, gaps=None):
        dut, asked, final = self.dut, self.duties(), self.duties()
        drive = await self.burst(ctx, dut.i, dut.o, asked, dut.cycles, gaps)
        np.testing.assert_array_equal(drive, self.model.apply(asked))
        assert not ctx.get(dut.outputs.ready)
        light = await self.burst(ctx, dut.drive, dut.emitted, final, dut.latency, gaps)
        np.testing.assert_array_equal(light, self.model.emit(final))

    def retune(self, ctx):
        for setting in self.model.block.all(Setting):
            value = int(self.random.integers(1 << min(setting.bits, 16)))
            value >>= 3 * (setting.name == "dead_below")
            self.model.config[setting.name] = value
            ctx.set(getattr(self.dut.control, setting.name), value)

    async def write_table(self, ctx, name):
        table, port = self.model.block.table(name), getattr(self.dut.control, name)
        addr, value = (int(self.random.integers(n)) for n in (table.depth, 1 << table.bits))
        self.model.config[name][addr] = value
        for signal, level in ((port.addr, addr), (port.data, value), (port.en, 1)):
            ctx.set(signal, level)
        await ctx.tick()
        ctx.set(port.en, 0)
        assert name == "shares" or not ctx.get(self.dut.outputs.ready)
        await ctx.tick()

    async def measure(self, ctx):
        zone, colour = (
            int(self.random.integers(n)) for n in (self.panel.zones, self.panel.colours)
        )
        output = int(self.random.choice([0, FACTOR.max, self.random.integers(FACTOR.max)]))
        self.model.config[output_tables(self.panel)[colour]][zone] = output
        assert ctx.get(self.dut.outputs.ready)
        await send(ctx, self.dut.outputs, [{"zone": zone, "colour": colour, "output": output}])


def worn_panel(folder, rows, columns, colours=1, **keys):
    choices = [0, 0.02, 0.3, 0.5, 0.7, 0.9, 1, 1, 1, 1.3, 2]
    outputs = np.random.default_rng(0).choice(choices, (rows, columns, colours))
    return faulty_panel(folder, outputs, keys)


@pytest.mark.parametrize(
    ("rows", "columns", "colours", "layout"),
    [
        (5, 13, 1, "direct"),
        (3, 3, 3, "direct"),
        (4, 2, 1, "direct"),
        (1, 1, 1, "direct"),
        (1, 4, 1, "direct"),
        (2, 5, 1, "top-bottom"),
        (5, 2, 1, "sides"),
    ],
)
def test_matches_the_model_while_settings_and_tables_change(
    tmp_path, rows, columns, colours, layout
):
    change_everything(worn_panel(tmp_path, rows, columns, colours, **{"backlight.layout": layout}))


@pytest.mark.parametrize(
    ("drawing", "colours", "stagger"),
    [
        (".oooo. oooooo oo.ooo oooooo .ooo..", 1, 0.5),
        ("ooo ooo ooo", 3, -0.35),
        ("oo o. oo oo", 1, 1),
        (".ooo oo.o ooo.", 1, 0),
        ("o.", 1, 0),
    ],
)
def test_matches_the_model_with_staggered_and_absent_leds(tmp_path, drawing, colours, stagger):
    keys = absent_keys(tmp_path, drawing) | {"backlight.stagger": stagger}
    change_everything(worn_panel(tmp_path, *present_in(drawing).shape, colours, **keys))


def change_everything(panel):
    bench = Bench(panel)

    async def run(ctx):
        for frame in range(8):
            await bench.frame(ctx, bench.random if frame % 2 else None)
            bench.retune(ctx)
            await bench.measure(ctx)
            await bench.write_table(ctx, "shares")
            await bench.write_table(ctx, output_tables(bench.panel)[-1])

    bench.run(run)


def test_a_reset_at_any_moment_keeps_the_outputs_and_nothing_else(tmp_path):
    bench = Bench(worn_panel(tmp_path, 3, 12))

    async def run(ctx):
        for clocks in range(1, bench.dut.cycles, 13):
            await send(ctx, bench.dut.i, bench.duties().reshape(-1, 1).tolist())
            await ctx.tick().repeat(clocks)
            ctx.set(bench.reset, 1)
            await ctx.tick().repeat(2)
            await bench.measure(ctx)
            ctx.set(bench.reset, 0)
            await bench.frame(ctx)

    bench.run(run)
