import numpy as np
import pytest

from support.panels import after, as_codes, boxed, flat, panel_of, played, roomy, seen
from zonelight import Model
from zonelight.sim.media.scenes import find_scene
from zonelight.sim.score.metrics import score
from zonelight.sim.score.optics import Optics


def scored(panel, name):
    frame, optics = find_scene(name).frame(panel), Optics(panel)
    shown = after(panel, frame)
    return score(optics, frame, shown.duty, optics.shown(shown.duty, shown.pixels))


@pytest.mark.parametrize("name", ["night", "stars", "subtitles"])
def test_the_solver_costs_less_than_every_simpler_mode(name):
    costs = {
        mode: scored(roomy(dimming__mode=mode), name).cost for mode in ("max", "pattern", "off")
    }
    assert scored(roomy(), name).cost < 0.9 * min(costs.values())


def test_the_price_trades_power_against_clipping():
    scores = [scored(roomy(solver__power_price=price), "night") for price in (0.01, 0.3, 10)]
    assert scores[0].power > scores[1].power > scores[2].power
    assert scores[0].error < scores[2].error


def test_the_price_register_acts_like_the_panel_key():
    def power(factor):
        model = Model(panel := roomy())
        model.write("solver.price", factor * 256)
        frame = find_scene("night").frame(panel)
        return [model.step(frame).duty.mean() for _ in range(24)][-1]

    assert power(10) == pytest.approx(scored(roomy(solver__power_price=1), "night").power, rel=0.03)
    assert power(10) < 0.95 * power(1)


def test_a_high_price_does_not_put_out_a_dim_picture():
    panel = panel_of(solver__power_price=10)
    assert after(panel, flat(panel, 8)).duty.min() > 0


@pytest.mark.parametrize("level", [0, 1, 3, 8, 16, 33, 64, 127, 200, 254, 255])
@pytest.mark.parametrize("before", ["black", "night"])
def test_a_flat_picture_is_shown_flat_at_its_level(level, before):
    panel = panel_of(240, 200)
    frames = [find_scene(before).frame(panel)] * 4 + [
        flat(panel, level)
    ] * 150  # until all activity is gone
    shown = played(panel, frames)[-1]
    codes = as_codes(panel, seen(panel, shown))
    assert np.ptp(codes) <= 1
    assert np.abs(codes - level).max() <= 1
    assert shown.duty.mean() <= 1.02 * (level / 255) ** 2.2 + 1e-3


@pytest.mark.parametrize("name", ["ramp", "ramp-down"])
def test_a_ramp_has_no_bands(name):
    panel = roomy()
    frame = find_scene(name).frame(panel)
    error = as_codes(panel, seen(panel, after(panel, frame, 24))) - frame
    lit = (frame >= 6) & (frame < 250)  # a side wall's reflection cannot follow the ramp
    assert np.abs(error[lit]).max() <= 1
    assert np.abs(error[frame >= 6]).max() <= 2


@pytest.mark.parametrize("layout", [{}, {"statistics__offset": True}, {"statistics__columns": 48}])
def test_the_solver_settles_on_any_grid(layout):
    panel = roomy(**layout)
    *_, before, last = played(panel, [boxed(panel, 100, 150, 90, 220, 40)] * 64)
    assert np.abs(last.duty - before.duty).max() < 0.001
    assert seen(panel, last)[100:190, 150:240].mean() > 0.99 * (220 / 255) ** 2.2


def test_the_solver_saves_power_on_an_edge_lit_panel():
    def result(mode):
        panel = panel_of(576, 324, 36, 2, backlight__layout="top-bottom", dimming__mode=mode)
        shown = after(panel, boxed(panel, 60, 200, 40, 200, 30), 32)
        return shown.duty.mean(), seen(panel, shown)[60:100, 200:240].mean()

    (power, box), (pattern_power, pattern_box) = result("optimal"), result("pattern")
    assert power < 0.8 * pattern_power
    assert box > 0.98 * pattern_box


@pytest.mark.parametrize("y", [10, 170, 330])
def test_the_solution_lights_the_very_next_frame_without_the_patterns(y):
    panel = roomy(temporal__guard=0)
    frames = [flat(panel, 30)] * 6 + [boxed(panel, y, 200, 24, 180, 30)] * 2
    box = seen(panel, played(panel, frames)[-1])[y : y + 24, 200:224]
    assert box.min() > 0.9 * (180 / 255) ** 2.2
