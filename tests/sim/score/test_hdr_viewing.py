"""Checks an HDR panel's target light and displayed light against colour-science."""

import colour
import numpy as np
import pytest

from support.media import tiny_hdr
from zonelight.golden_model.core import Shown
from zonelight.sim.benchmarks.reference import optimal_duty
from zonelight.sim.benchmarks.yardsticks import without_heat
from zonelight.sim.engine.settling import hold
from zonelight.sim.media.scenes import SCENES, find_scene
from zonelight.sim.report import views
from zonelight.sim.score.baselines import ideally_shown
from zonelight.sim.score.metrics import score
from zonelight.sim.score.optics import Optics
from zonelight.sim.score.viewing import Viewer, light_in_nits

PANEL = without_heat(tiny_hdr())
pq_nits, pq_signal = colour.models.eotf_BT2100_PQ, colour.models.eotf_inverse_BT2100_PQ


def flat(nits):
    return np.full((64, 96, 3), round(1023 * pq_signal(nits)), np.uint16)


def l_star(nits):
    return colour.lightness(100 * nits / 203, method="CIE 1976")


def test_the_wanted_light_is_in_the_panels_primaries():
    nits = np.random.default_rng(0).uniform(100, 600, (64, 96, 3))
    frame = np.rint(1023 * pq_signal(nits)).astype(np.uint16)
    wanted = colour.RGB_to_RGB(pq_nits(frame / 1023), "ITU-R BT.2020", "Display P3").clip(0)
    assert abs(1000 * Optics(PANEL).target(frame) - wanted).max() < 0.1


def test_lightness_counts_from_the_reference_white():
    frame = flat(800)
    seen = Viewer(PANEL).see(frame, Shown(np.full_like(frame, 1023), np.full((5, 6, 1), 51), 8))
    wanted = pq_nits(frame[0, 0, 0] / 1023)
    assert seen.score.error == pytest.approx(l_star(wanted) - l_star(200), abs=0.01)
    assert Viewer(PANEL).undimmed.error(flat(0)) == pytest.approx(l_star(1), abs=0.01)


def test_the_undimmed_display_is_tone_mapped_alike():
    viewer, frame = Viewer(without_heat(tiny_hdr(max_nits=4000))), flat(1500)
    assert 850 < viewer.luminance(frame, viewer.undimmed.light(frame)).brightest < 990
    assert viewer.undimmed.error(frame) < 0.01
    assert viewer.see(frame, hold(viewer.panel, frame).shown).score.error < 0.5


def test_the_undimmed_display_keeps_to_what_the_backlight_can_sustain():
    viewer = Viewer(tiny_hdr())
    frames = [flat(nits) for nits in (100, 700, 1000)]
    low, high, peak = (viewer.luminance(f, viewer.undimmed.light(f)).brightest for f in frames)
    assert (viewer.undimmed.power, low, peak) == pytest.approx((0.625, 100, 625), rel=0.01)
    assert 550 < high < peak - 5


def test_the_optimiser_minimises_the_cost_that_is_scored():
    optics, frame = Optics(PANEL), SCENES["sunset"].frame(PANEL)
    best = optimal_duty(optics, frame)
    duties = [(best * gain).clip(0, 1) for gain in (1, 0.85, 1.15)]
    costs = [score(optics, frame, duty, ideally_shown(optics, frame, duty)).cost for duty in duties]
    assert costs[0] == min(costs)


@pytest.mark.parametrize("transfer", ["pq", "hlg"])
@pytest.mark.parametrize(
    ("scene", "nits"),
    [("grey-255", 203), ("credits", 203), ("green", 145), ("patch", 1000), ("sunset", 1000)],
)
def test_scenes_have_sdr_white_and_highlights(transfer, scene, nits):
    panel = tiny_hdr(transfer=transfer)
    light = Optics(panel).target(find_scene(scene).frame(panel))
    assert light_in_nits(panel, light).max() == pytest.approx(nits, rel=0.01)


def test_an_sdr_monitor_gets_the_shadows_as_they_are_and_every_highlight_apart():
    nits = np.array([[20.3, 203, 300, 500, 1000]])
    levels = np.asarray(views.seen(nits / 1000, PANEL))[0, :, 1].tolist()
    assert levels[0] == round(255 * 0.1 ** (1 / 2.2)) and levels[-1] == 255
    assert levels == sorted(set(levels))
    red = colour.RGB_to_RGB([[[0.0203, 0, 0]]], "sRGB", "Display P3")
    assert np.asarray(views.seen(red, PANEL))[0, 0] == pytest.approx([90, 0, 0], abs=2)
