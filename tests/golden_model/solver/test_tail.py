"""Dimming with a long tail and lossy side walls, checked with the floating-point optics."""

from functools import cache

import numpy as np
import pytest

from support.panels import after, boxed, flat, panel_of, seen
from zonelight.sim.benchmarks.reference import optimal_duty
from zonelight.sim.media.scenes import find_scene
from zonelight.sim.score.baselines import ideally_shown
from zonelight.sim.score.metrics import lightness, score
from zonelight.sim.score.optics import Optics


@cache
def tailed(walls):
    keys = {"backlight__spread_shape": "long-tail", "backlight__spread_width": 1.2}
    return panel_of(288, 168, 24, 14, backlight__wall_reflectance=walls, **keys)


@pytest.mark.parametrize("walls", [1, 0.5])
def test_flat_white_is_reached(walls):
    panel = tailed(walls)
    assert seen(panel, after(panel, flat(panel, 255), 8)).min() > 0.995


@pytest.mark.parametrize(("walls", "y", "x"), [(1, 72, 132), (0.5, 0, 0)])
def test_an_isolated_highlight_is_lit_and_the_grey_around_it_stays(walls, y, x):
    """The core's 7 x 7 LEDs alone give about three quarters of white in mid-panel."""
    panel = tailed(walls)
    frame = boxed(panel, y, x, 24, background=30)
    light, white = seen(panel, after(panel, frame)), frame == 255
    assert light[white].min() > 0.9
    assert np.abs(lightness(light) - lightness(Optics(panel).target(frame)))[~white].max() < 1


def test_a_highlight_on_black_is_lit_from_beyond_the_core_despite_leakage():
    panel = tailed(1)
    frame = boxed(panel, 72, 132, 24)
    assert seen(panel, after(panel, frame))[frame == 255].min() > 0.82


def test_the_solver_costs_little_more_than_the_offline_optimiser():
    optics = Optics(panel := tailed(1))
    frame = find_scene("letterbox").frame(panel)
    shown, best = after(panel, frame), optimal_duty(optics, frame)
    cost = score(optics, frame, shown.duty, seen(panel, shown)).cost
    assert cost < 1.25 * score(optics, frame, best, ideally_shown(optics, frame, best)).cost
