import numpy as np
import pytest

from support.panels import panel_of
from zonelight import load_panel
from zonelight.golden_model.lib.convolve import Convolution
from zonelight.spec.grid import Cuts
from zonelight.spec.solver.bands import band_matrices
from zonelight.spec.solver.plan import solver_plan
from zonelight.spec.solver.timetable import Clocks, timetable

PANELS = {
    "usual": {"rows": 12, "height": 96},
    "one zone": {"rows": 1, "columns": 1},
    "offset": {"statistics__offset": True},
    "edge-lit": {"rows": 2, "height": 144, "backlight__layout": "top-bottom"},
    "zones in parallel": {"width": 128, "columns": 8, "video__pixels_per_clock": 8},
    "one step": {"solver__steps": 1},
    "short blanking": {"rows": 3, "video__v_front": 1, "video__v_sync": 1, "video__v_back": 1},
}


@pytest.mark.parametrize("preset", ["720p", "1080p", "360p"])
def test_the_iterations_do_not_depend_on_the_pixels_per_clock(preset):
    one, *others = (
        solver_plan(load_panel(preset, {"video.pixels_per_clock": n})).iterations for n in (1, 2, 4)
    )
    assert others == [one, one]


@pytest.mark.parametrize(("columns", "rows", "parallelism"), [(64, 36, 4), (96, 54, 16)])
def test_eight_pixels_per_clock_keep_the_iterations_by_more_parallelism(columns, rows, parallelism):
    keys = {"backlight.columns": columns, "backlight.rows": rows}
    four, eight = (
        solver_plan(load_panel("2160p", keys | {"video.pixels_per_clock": n})) for n in (4, 8)
    )
    assert eight.iterations[: len(four.iterations)] == four.iterations
    assert (four.kernel.parallelism, eight.kernel.parallelism) == (4, parallelism)


def test_zones_that_make_no_whole_groups_get_the_iterations_that_fit():
    keys = {"video.pixels_per_clock": 8, "backlight.columns": 95, "backlight.rows": 54}
    plan = solver_plan(load_panel("2160p", keys))
    assert (plan.kernel.parallelism, plan.band_iterations) == (4, 4)
    assert plan.timetable.line_clocks <= 550


@pytest.mark.parametrize("name", PANELS)
def test_every_band_is_iterated_and_none_before_it_arrives(name):
    plan = solver_plan(panel_of(**PANELS[name]))
    assert {iteration.band for iteration in plan.iterations} == set(range(plan.bands))
    assert all(band < measured for band, measured in plan.iterations if measured)


def test_a_panel_of_few_bands_is_swept_while_it_waits():
    table = timetable(
        Cuts(60, 6), 2, Clocks(100, 0, 0), per_band=8, blanking_iterations=0, spare_clocks=0
    )
    assert [band for band, measured in table.iterations if not measured] == [0, 1, 2] * 3
    assert table.line_clocks == 40


def test_a_worked_timetable():
    """Four bands of 20 lines. The first arrives at line 30, and the third at line 70."""
    clocks = Clocks(iteration=100, blur=0, clearing=0)
    table = timetable(Cuts(80, 8), 2, clocks, per_band=2, blanking_iterations=3, spare_clocks=250)
    opening, rounds = [(3, 0), (2, 0)], [(0, 1), (1, 2), (0, 2), (2, 3)]
    assert table.iterations == [*opening, *rounds, (3, 4), (2, 4)]
    assert (table.line_clocks, table.tail) == (10, 200)


@pytest.mark.parametrize("name", PANELS)
def test_the_bands_matrices_equal_the_convolution(name):
    panel = panel_of(**PANELS[name])
    plan, shape = solver_plan(panel), (panel.backlight.rows, panel.backlight.columns)
    duty = np.random.default_rng(0).integers(1 << 16, size=shape)
    matrices = zip(band_matrices(plan, plan.kernel.weights), plan.first_led_rows, strict=True)
    light = [matrix @ duty[row : row + plan.led_rows].ravel() for matrix, row in matrices]
    expected = Convolution(plan.kernel, plan.kernel.weights).gather(duty)
    assert np.array_equal(np.ravel(light), expected.ravel())
