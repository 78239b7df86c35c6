"""Scores, baselines and pictures of a panel with an outline, absent LEDs and protected regions."""

from types import SimpleNamespace

import numpy as np
import pytest

from support.panels import boxed, flat, hdr_panel, panel_of
from support.shaped import oval, shaped_keys
from zonelight import InputError, Model
from zonelight.sim.benchmarks.reference import optimal_duty, rule_duties
from zonelight.sim.displayhdr.meter import Meter
from zonelight.sim.displayhdr.sweep import with_other_zones
from zonelight.sim.leds.waveform import Emitted
from zonelight.sim.media.scenes import SCENES
from zonelight.sim.report import views, words
from zonelight.sim.score.baselines import ZoneMaximum, ideally_shown
from zonelight.sim.score.extremes import Extremes
from zonelight.sim.score.metrics import score
from zonelight.sim.score.optics import Optics
from zonelight.sim.score.scanned import WorstMoment
from zonelight.sim.score.viewing import Tally, Viewer
from zonelight.spec.timing import nominal_timing

HIDDEN = oval(64, 96) >= 1
PRESENT = np.ones((5, 6))
PRESENT[::4, ::5] = 0


@pytest.fixture
def panel(tmp_path):
    return panel_of(**shaped_keys(tmp_path))


def shown(pixels, duty):
    return SimpleNamespace(pixels=pixels, duty=duty, white=None)


def test_hidden_pixels_and_absent_leds_are_in_no_mean(panel):
    frame, tally = flat(panel, 0), Tally()
    frame[HIDDEN] = 255
    for _ in range(2):
        tally.add(Viewer(panel).see(frame, shown(flat(panel, 0), PRESENT / 2)))
    own, undimmed, rule = tally.summaries
    leak = 0.9033  # the L* of a thousandth of white
    assert (*own[:2], *undimmed[:2], *rule[:2]) == pytest.approx(
        (0.5, leak / 2, 1, leak, 0.5, leak / 2), rel=1e-3
    )
    assert (tally.mean.clipping, tally.worst[1].score.contrast) == (0, None)


@pytest.mark.parametrize(
    ("pixel", "led"),
    [((32, 45), (2, 3)), ((19, 49), (1, 2)), ((12, 11), (0, 1)), ((0, 0), None)],
    ids=["even row", "odd row", "no LED", "hidden"],
)
def test_a_zone_rule_lights_the_nearest_led(panel, pixel, led):
    frame, optics = boxed(panel, *pixel, 1), Optics(panel)
    for duty in (ZoneMaximum(optics).duty(frame), rule_duties(optics, frame)["mean, plain"]):
        assert np.argwhere(duty[..., 0]).tolist() == ([list(led)] if led else [])


def test_the_optimiser_ignores_hidden_pixels_and_beats_every_rule(panel):
    optics, frame = Optics(panel), SCENES["night"].frame(panel)
    best = optimal_duty(optics, np.where(HIDDEN[..., None], 255, frame))
    assert np.array_equal(best, optimal_duty(optics, frame))
    assert not best[PRESENT == 0].any()
    duties = best, *rule_duties(optics, frame).values()
    costs = [score(optics, frame, it, ideally_shown(optics, frame, it)).cost for it in duties]
    assert np.argmin(costs) == 0


def test_the_worst_moment_is_never_in_a_hidden_pixel(panel):
    worst, pixels = WorstMoment(panel, nominal_timing(panel)), flat(panel, 0)
    pixels[HIDDEN] = 255
    for index in range(2):
        worst.add(shown(pixels, PRESENT), Emitted(np.array([index]), 0 * PRESENT[None]))
    assert worst.too_dark == pytest.approx(0.9033, abs=1e-3)


def test_displayhdr_refuses_an_outline_and_its_sweep_refuses_absent_leds(tmp_path):
    with pytest.raises(InputError, match=r"panel\.outline.*need a whole rectangle"):
        Meter(hdr_panel(**shaped_keys(tmp_path)))
    with pytest.raises(InputError, match=r"backlight\.absent.*--sweep has no other"):
        next(with_other_zones(hdr_panel(**shaped_keys(tmp_path))))


def test_the_led_map_has_each_led_at_its_place(panel):
    tiles = np.asarray(views.led_map(PRESENT * (np.arange(6) == 2), panel, (96, 64)))
    white = (tiles == 255).all(axis=2)
    assert [np.flatnonzero(white[y]).mean() for y in (19, 32)] == [44, 36]
    assert tiles[2, 4].tolist() != [0, 0, 0] == tiles[32, 20].tolist()


def test_each_region_has_its_least_light_and_that_frame(tmp_path):
    keys = {"protect__regions": [[40, 24, 8, 8], [8, 24, 8, 8]], "backlight__brightness": 0.01}
    viewer, extremes = Viewer(panel_of(**shaped_keys(tmp_path), **keys)), Extremes()
    frame = flat(viewer.panel, 0)
    for index, share in enumerate((1, 0.7, 0.9)):
        extremes.add(index, viewer.see(frame, shown(frame, 0.01 * share * PRESENT)))
    assert list(words.extreme_lines(viewer.panel, extremes))[1:] == [
        "region 0: at least 70.0% of white's light in [40, 24, 8, 8] (frame 1)",
        "region 1: at least 70.0% of white's light in [8, 24, 8, 8] (frame 1)",
    ]


def test_a_regions_white_in_hdr_is_the_reference_white():
    viewer = Viewer(hdr_panel(protect__regions=[[40, 24, 8, 8]]))
    frame = flat(viewer.panel, 0)
    assert viewer.see(frame, shown(frame, np.full((5, 6), 0.203))).lamps == pytest.approx([1])


def test_the_safe_level_under_derating_does_not_hide_that_a_region_is_served_first():
    heat = {"thermal__sensor": "host", "thermal__derating": [[70, 1], [95, 0.4]]}
    zones = {"backlight__columns": 12, "backlight__rows": 8}
    panel = panel_of(protect__regions=[[2, 2, 4, 4]], thermal__celsius=95, **heat, **zones)
    model, viewer, extremes, frame = Model(panel), Viewer(panel), Extremes(), flat(panel, 255)
    for index in range(4):
        extremes.add(index, viewer.see(frame, model.step(frame)))
    assert extremes.lamps[0].light > 0.95
    (line,) = words.extreme_lines(panel, extremes)
    assert line.endswith(", but 40.0% at the first frame's safe level")


def test_a_regions_white_is_lowered_by_the_headroom_of_led_correction():
    keys = {"correction__enabled": True, "correction__headroom": 0.6}
    viewer = Viewer(panel_of(protect__regions=[[40, 24, 8, 8]], **keys))
    model, frame = Model(viewer.panel), flat(viewer.panel, 0)
    model.step(frame)
    assert viewer.see(frame, model.step(frame)).lamps == pytest.approx([1], abs=0.05)
