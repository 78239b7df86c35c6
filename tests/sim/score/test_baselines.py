import numpy as np
import pytest

from support.media import tiny_hdr
from support.panels import panel_of
from zonelight.sim.benchmarks.reference import rule_duties
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.score import baselines
from zonelight.sim.score.optics import Optics

PANELS = {
    "white": panel_of(50, 34, 3, 2),
    "dimmer": panel_of(48, 32, 3, 2, backlight__brightness=0.5),
    "rgb": panel_of(48, 32, 3, 2, backlight__leds="rgb"),
    "edge-lit": panel_of(48, 32, 4, 2, backlight__layout="top-bottom"),
    "hdr": tiny_hdr(),
}


@pytest.mark.parametrize("name", PANELS)
def test_the_zone_maximum_is_the_published_rule(name):
    optics, frame = Optics(PANELS[name]), SCENES["night"].frame(PANELS[name])
    duty, expected = baselines.ZoneMaximum(optics).duty(frame), rule_duties(optics, frame)
    assert np.ptp(duty) > 0.01
    assert duty == pytest.approx(expected["max, gamma"], abs=1e-5)


@pytest.mark.parametrize("step", [2, 3])
def test_scored_at_fewer_points_it_gives_nearly_the_same(step, monkeypatch):
    optics = Optics(panel_of(385, 217, 8, 6))
    frame = SCENES["night"].frame(optics.panel)
    exact = baselines.ZoneMaximum(optics)
    monkeypatch.setattr(baselines, "_SCORED", (217 // step, 385 // step))
    duty = exact.duty(frame)
    coarse, whole = baselines.ZoneMaximum(optics).score(frame, duty), exact.score(frame, duty)
    assert coarse != whole
    assert coarse.error == pytest.approx(whole.error, rel=0.1)
