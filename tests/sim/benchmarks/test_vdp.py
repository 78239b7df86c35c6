"""ColorVideoVDP is an optional extra, so these run only where it has been installed."""

import numpy as np
import pytest

from support.panels import flat, panel_of
from zonelight.sim.benchmarks.clips import measure_clips
from zonelight.sim.benchmarks.vdp import Vdp
from zonelight.sim.score.metrics import wanted_light
from zonelight.sim.score.optics import Optics

pytestmark = pytest.mark.slow

PANEL = panel_of(96, 64, 3, 2)


@pytest.fixture(autouse=True)
def installed():
    pytest.importorskip("pycvvdp")


def test_exact_light_scores_10_and_flicker_is_worse_than_a_steady_error():
    optics = Optics(PANEL)
    frame = np.random.default_rng(0).integers(100, 140, (64, 96, 3), np.uint8)

    def jod(gains):
        lit = ((frame, gain * wanted_light(optics, frame)) for gain in gains)
        return Vdp(optics).jod(lit, len(gains))

    assert jod([1] * 20) == pytest.approx(10, abs=0.01)
    assert jod([1, 1, 1, 0.8, 0.8] * 4) + 0.1 < jod([0.8] * 20)


def test_vdp_sees_the_flash_that_the_zone_maximum_misses():
    clips = {"flash": lambda: [flat(PANEL, 60)] * 8 + [flat(PANEL, 255)] * 8}
    *_, undimmed, late = measure_clips(PANEL, clips, vdp=True)
    assert late.mean("jod") + 0.5 < undimmed.mean("jod") <= 10
