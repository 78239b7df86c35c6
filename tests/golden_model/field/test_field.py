"""The integer field against the floating-point optics."""

import numpy as np
import pytest

from support.panels import panel_of
from zonelight.golden_model.description.formats import EMITTED, FACTOR, STOPS, STOPS_BIAS
from zonelight.golden_model.field.field import Field
from zonelight.sim.optics import Optics

PANELS = {
    "even": lambda: panel_of(480, 360, 12, 9),
    "uneven": lambda: panel_of(500, 270, 7, 4),
    "one row": lambda: panel_of(300, 40, 7, 1),
    "top-bottom": lambda: panel_of(768, 432, 24, 2, backlight__layout="top-bottom"),
    "sides": lambda: panel_of(768, 432, 2, 12, backlight__layout="sides"),
    "bottom": lambda: panel_of(768, 432, 24, 1, backlight__layout="bottom"),
    "left": lambda: panel_of(768, 432, 1, 12, backlight__layout="left"),
    "oblong": lambda: panel_of(480, 360, 12, 6, panel__width_mm=100),
    "four LEDs": lambda: panel_of(480, 360, 12, 9, backlight__leds_per_zone=[2, 2]),
    "black walls": lambda: panel_of(480, 360, 12, 9, backlight__wall_reflectance=0),
    "grey walls": lambda: panel_of(300, 200, 5, 2, backlight__wall_reflectance=0.6),
    "right, grey walls": lambda: panel_of(
        768, 432, 1, 12, backlight__layout="right", backlight__wall_reflectance=0.6
    ),
}


def light_of(panel, duty, white=1.0):
    field = Field(panel)
    nodes = field.nodes(EMITTED.encode(duty)[..., None], int(FACTOR.encode(white)))
    return 2 ** (STOPS.decode(field.light(nodes)[0]) - STOPS_BIAS)


@pytest.mark.parametrize("scale", [1, 1 / 256])
@pytest.mark.parametrize("name", PANELS)
def test_it_is_accurate_also_where_it_is_dark(name, scale):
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
