"""Small bright things through the whole model, with and without look-ahead."""

from dataclasses import replace

import numpy as np
import pytest

from support.panels import played
from zonelight.sim.benchmarks.details import DETAILS
from zonelight.sim.score.metrics import lightness
from zonelight.sim.score.optics import Optics


def figure(detail, look_ahead=False, **prediction):
    panel = detail.panel
    panel = replace(
        panel,
        video=replace(panel.video, look_ahead=look_ahead),
        prediction=replace(panel.prediction, **prediction),
    )
    optics, (greys, watched), errors = Optics(panel), zip(*detail.frames(), strict=True), []
    results = played(panel, [np.dstack([grey] * 3) for grey in greys])
    for grey, at, shown in zip(greys, watched, results, strict=True):
        light = optics.field(shown.duty)[at] * optics.transmission(shown.pixels[..., 1][at])
        errors.append(lightness(light) - lightness(optics.target(grey[at])))
    return detail.figure(errors)


@pytest.mark.parametrize("name", DETAILS)
def test_it_holds_steady(name):
    assert figure(DETAILS[name]) <= DETAILS[name].limit


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in DETAILS if name != "credits"])
def test_it_holds_steady_with_look_ahead(name):
    """No light then waits at the edge, so a line of credits brings its halo in one step."""
    assert figure(DETAILS[name], look_ahead=True) <= DETAILS[name].limit


@pytest.mark.parametrize("name", ["lamp", "dot (7, 7)"])
def test_it_does_not_without_light_on_the_black_beside_it(name):
    assert figure(DETAILS[name], highlights=0) > DETAILS[name].limit
