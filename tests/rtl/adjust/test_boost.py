import numpy as np
import pytest

from support.panels import hdr_panel, panel_of
from support.simulate import collector, simulate
from support.stages import numbers, pulse, send_zones, wait
from zonelight.golden_model.adjust import boost as model
from zonelight.golden_model.adjust.power import Power
from zonelight.rtl.adjust.boost import Boost
from zonelight.sim import stress
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import Simulator
from zonelight.sim.verify.core import verify
from zonelight.spec.adjust.boost import WARMING

ZONES = {"boost__zone_limit": 0.7}


def duties(rng, shape):
    """Runs of frames that heat and cool, with a few LEDs or many at their caps."""
    for level in (0, 1, 0.3, 1, 0.66, 0.02):
        lit = rng.random(shape) < rng.choice([0.02, 0.1])
        for _ in range(6):
            yield (65535 * np.clip(level + lit + rng.normal(0, 0.02, shape), 0, 1)).astype(int)


@pytest.mark.parametrize(
    ("columns", "rows", "keys"),
    [
        (1, 1, ZONES),
        (3, 1, {}),
        (11, 2, {**ZONES, "backlight__leds": "rgb", "driver__chip": "tlc5955"}),
    ],
)
def test_it_matches_the_model_and_reports_to_the_host(columns, rows, keys):
    panel = panel_of(columns=columns, rows=rows, boost__limit=0.6, **keys)
    dut, golden, power = Boost(panel), model.Boost(panel), Power(panel)
    rng, held, states, drops, surcharges = np.random.default_rng(2), [], [], [], []
    full = power.config["limit"]

    def write(ctx, name, value):
        golden.config[name] = value
        ctx.set(getattr(dut.control, name), value)

    async def bench(ctx):
        for index, duty in enumerate(duties(rng, (rows, columns, panel.colours))):
            await pulse(ctx, dut.boundary)
            for name, value in golden.config.items():
                if name.endswith("rate"):
                    write(ctx, name, int(rng.integers(WARMING.max // 2, WARMING.max)))
                elif index in (20, 28):
                    write(ctx, name, value * 9 // 8)
            power.config["limit"] = 0 if 18 <= index < 24 else full
            await wait(ctx, 8)
            assert ctx.get(dut.drop) == ctx.get(dut.control.drop) == golden.drop
            assert ctx.get(dut.ceiling) == golden.ceiling
            assert ctx.get(dut.surcharge) == golden.surcharge
            assert ctx.get(dut.control.allowed) == golden.allowed
            ctx.set(dut.limit, limit := power.limit(golden.allowed))

            await send_zones(ctx, dut.i, duty, rng)
            await wait(ctx, dut.cycles + 21)
            capped = golden.apply(duty)
            assert numbers(held) == list(capped.ravel())
            await send_zones(ctx, dut.drive, drive := power.apply(capped, limit), rng)
            await wait(ctx, dut.setup + 1)
            golden.update(drive, limit)
            assert numbers(states) == [golden.heat, golden.allowed, golden.drop]
            drops.append(golden.drop)
            surcharges.append(golden.surcharge)
            held.clear()
            states.clear()

    simulate(dut, bench, background=[collector(dut.o, held), collector(dut.state, states)])
    assert len(set(drops)) > 6
    assert len(set(surcharges)) > 6


def test_the_peak_stops_just_short_of_four_stops():
    panel = panel_of(columns=1, rows=1, boost__limit=0.6)
    dut, golden = Boost(panel), model.Boost(panel)

    async def bench(ctx):
        for _ in range(96):
            await send_zones(ctx, dut.i, golden.apply(np.full((1, 1, 1), 65535)))
            await wait(ctx, 21)
            await send_zones(ctx, dut.drive, drive := np.zeros((1, 1, 1), int))
            await wait(ctx, dut.setup)
            await pulse(ctx, dut.boundary)
            golden.update(drive, 0)
        assert 3.99 * 4096 < ctx.get(dut.drop) == golden.drop < 4 * 4096

    simulate(dut, bench)


@pytest.mark.slow
def test_a_core_with_it_through_gaps_faults_and_any_values_in_its_registers():
    quick = {"solver__steps": 3, "field__reach": 2, "boost__time_s": 1, "boost__zone_time_s": 1}
    panel = hdr_panel(67, 50, 4, 3, boost__limit=0.3, boost__zone_limit=0.5, **quick)
    harness = Harness(panel, probed=True)
    script = stress.write_script(harness.core, frames=300)
    stress.check_core(Simulator(harness), script)
    taps = [take.shown.taps for take in script if take.shown and "boost" in take.shown.taps]
    assert len({int(tap["boost_state"][0, 0, 2]) for tap in taps}) > 50
    assert sum((tap["boost"] < tap["brightness"]).any() for tap in taps) > 20


@pytest.mark.slow
def test_it_passes_the_check_before_a_bitstream_on_an_sdr_panel_with_worn_leds():
    keys = {"correction__enabled": True, "video__pixels_per_clock": 2, "video__look_ahead": True}
    verify(panel_of(boost__limit=0.6, **keys), tight=True)
