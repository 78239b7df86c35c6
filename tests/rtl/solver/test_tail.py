# amaranth: UnusedElaboratable=no
"""The whole core with a long tail or lossy walls, against the model."""

import pytest

from support.panels import panel_of
from zonelight import Core, load_panel
from zonelight.sim import stress
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import Simulator
from zonelight.sim.verify.core import verify
from zonelight.spec.solver.plan import solver_plan

TAIL = {"field__tail": True, "field__reach": 1, "solver__steps": 3}


@pytest.mark.slow
def test_every_output_through_gaps_faults_and_writes():
    harness = Harness(panel_of(67, 50, 4, 5, backlight__wall_reflectance=0.7, **TAIL), probed=True)
    script = stress.write_script(harness.core)
    stress.check_core(Simulator(harness), script)
    assert {"field.tail", "solver.tail", "solver.tail_gains"} <= {
        name for take in script for name in take.writes
    }


@pytest.mark.slow
def test_three_colours_with_the_least_blanking():
    verify(panel_of(96, 64, 3, 8, backlight__leds="rgb", **TAIL), tight=True)


@pytest.mark.slow
def test_one_lit_edge_between_lossy_walls():
    keys = {"backlight__layout": "right", "backlight__wall_reflectance": 0.6}
    verify(panel_of(96, 64, 1, 4, **keys), tight=True)


@pytest.mark.parametrize("preset", ["1080p", "2160p"])
def test_a_long_tail_fits_the_standard_timing_and_costs_the_solver_no_iteration(preset):
    keys = {"backlight.spread_shape": "long-tail", "backlight.spread_width": 1.7}
    plain, tailed = load_panel(preset), load_panel(preset, keys)
    assert Core(tailed).timing == Core(plain).timing
    assert solver_plan(tailed).iterations == solver_plan(plain).iterations


def test_a_long_tail_fits_the_short_blanking_of_four_pixels_per_clock():
    keys = {"backlight.spread_shape": "long-tail", "backlight.spread_width": 1.7}
    assert Core(load_panel("1080p", keys | {"video.pixels_per_clock": 4})).timing.v_back == 36
