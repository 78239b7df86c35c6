"""The integer field against the floating-point optics."""

import numpy as np
import pytest

from support.panels import panel_of
from zonelight import InputError, load_panel
from zonelight.golden_model.field.field import Field
from zonelight.sim.score.optics import Optics
from zonelight.spec.field.field import field_plan
from zonelight.spec.formats import EMITTED, FACTOR, STOPS, STOPS_BIAS

LONG_TAIL = {"backlight__spread_shape": "long-tail", "backlight__spread_width": 1.7}


def walls(reflectance):
    return {"backlight__wall_reflectance": reflectance, "field__nodes": 8}


PANELS = {
    "long tail": lambda: panel_of(480, 360, 12, 9, **LONG_TAIL),
    "even": lambda: panel_of(480, 360, 12, 9),
    "uneven": lambda: panel_of(500, 270, 7, 4),
    "one row": lambda: panel_of(300, 40, 7, 1),
    "top-bottom": lambda: panel_of(768, 432, 24, 2, backlight__layout="top-bottom"),
    "sides": lambda: panel_of(768, 432, 2, 12, backlight__layout="sides"),
    "bottom": lambda: panel_of(768, 432, 24, 1, backlight__layout="bottom"),
    "left": lambda: panel_of(768, 432, 1, 12, backlight__layout="left"),
    "oblong": lambda: panel_of(480, 360, 12, 6, panel__width_mm=100),
    "four LEDs": lambda: panel_of(480, 360, 12, 9, backlight__leds_per_zone=[2, 2]),
    "black walls": lambda: panel_of(480, 360, 12, 9, **walls(0)),
    "grey walls": lambda: panel_of(300, 200, 5, 2, **walls(0.6)),
    "right, grey walls": lambda: panel_of(384, 216, 1, 6, backlight__layout="right", **walls(0.6)),
}


def light_of(panel, duty, white=1.0):
    field = Field(panel)
    nodes = field.nodes(EMITTED.encode(duty)[..., None], int(FACTOR.encode(white)))
    return 2 ** (STOPS.decode(field.light(nodes)[0]) - STOPS_BIAS)


@pytest.mark.parametrize("scale", [1, 1 / 256])
@pytest.mark.parametrize("name", PANELS)
def test_the_field_is_accurate_even_where_it_is_dark(name, scale):
    panel = PANELS[name]()
    duty = np.random.default_rng(1).random((panel.backlight.rows, panel.backlight.columns))
    duty = EMITTED.decode(EMITTED.encode(duty * scale))
    error = light_of(panel, duty) / Optics(panel).field(duty) - 1
    assert np.sqrt(np.mean(error**2)) < 0.003
    assert np.abs(error).max() < 0.02


@pytest.mark.parametrize("name", PANELS)
def test_equal_duties_give_an_exactly_flat_field(name):
    panel = PANELS[name]()
    shape = panel.backlight.rows, panel.backlight.columns
    assert (light_of(panel, np.ones(shape)) == 1).all()
    light = light_of(panel, np.full(shape, 0.1), white=0.5)
    assert np.ptp(light) == 0
    assert light[0, 0] == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize(("reflectance", "tolerance"), [(1, 0.03), (0.7, 0.04)])
def test_dark_grey_is_right_at_any_distance_from_white(reflectance, tolerance):
    panel = load_panel("360p", dotted(LONG_TAIL | {"backlight__wall_reflectance": reflectance}))
    optics = Optics(panel)
    for lit in (np.s_[0, 0], np.s_[7:10, 12:16], np.s_[:, :16]):
        duty = np.full((18, 32), 0.009)
        duty[lit] = 1
        assert np.abs(light_of(panel, duty) / optics.field(duty) - 1).max() < tolerance
    assert light_of(panel, np.ones((18, 32))) == pytest.approx(1, abs=2e-4)


def dotted(keys):
    return {key.replace("__", "."): value for key, value in keys.items()}


@pytest.mark.parametrize(
    ("keys", "taps", "tail"),
    [
        ({"backlight.spread_width": 1.5}, 15**2, False),  # as register map 1 has it
        ({"backlight.spread_width": 1.5, "field.tail": True}, 7**2, True),
        ({"backlight.spread_width": 1.5, "panel.width_mm": 500}, 7**2, True),
        ({"backlight.spread_width": 3}, 7**2, True),  # one window would be too slow
        ({"backlight.spread_width": 3, "field.reach": 5}, 11**2, False),
        ({"panel.width_mm": 500}, 9**2, False),
    ],
)
def test_the_tail_is_split_off_only_where_that_changes_no_released_design(keys, taps, tail):
    plan = field_plan(load_panel("1080p", keys))
    assert (plan.kernel.taps, plan.tail is not None) == (taps, tail)


def test_an_edge_lit_panel_has_no_tail():
    with pytest.raises(InputError, match=r"field\.tail: is for a direct-lit"):
        field_plan(load_panel("edge-lit", {"field.tail": True}))
