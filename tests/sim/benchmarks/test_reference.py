import numpy as np
import pytest

from zonelight.sim.benchmarks.reference import optimal_duty, rule_duties
from zonelight.sim.media.scenes import SCENES, find_scene
from zonelight.sim.score.baselines import ideally_shown
from zonelight.sim.score.metrics import lightness, score
from zonelight.sim.score.optics import Optics
from zonelight.spec.panel import load_panel


def optics_of(*settings):
    size = ["panel.width=32", "panel.height=16", "backlight.columns=2", "backlight.rows=1"]
    return Optics(load_panel("small", [*size, *settings]))


@pytest.mark.parametrize(
    ("rule", "levels"),
    [
        ("global", [1, 1]),
        ("max", [1, 0.2]),
        ("mean", [0.25, 0.2]),
        ("square root", [0.5, 0.4472]),
        ("Cho-Kwon", [0.90625, 0.2]),
    ],
)
def test_rules_on_a_quarter_blue_zone_and_a_grey_one(rule, levels):
    frame = np.zeros((16, 32, 3), np.uint8)
    frame[:4, :16, 2], frame[:, 16:] = 255, 51
    duties = rule_duties(optics_of(), frame)
    assert duties[f"{rule}, plain"].ravel() == pytest.approx(levels, rel=1e-3)
    assert duties[f"{rule}, gamma"].ravel() == pytest.approx(np.array(levels) ** 2.2, rel=1e-3)


def test_the_optimiser_finds_what_an_exhaustive_search_finds():
    optics = optics_of()
    frame = SCENES["night"].frame(optics.panel)
    wanted = optics.target(frame)

    def cost(duty):
        field = optics.field(duty)[..., None]
        error = lightness(wanted.clip(field / 1000, field)) - lightness(wanted)
        return np.mean(error**2) + 0.1 * np.mean(duty)

    steps = np.linspace(0, 1, 31)
    assert cost(optimal_duty(optics, frame)) <= min(cost([[a, b]]) for a in steps for b in steps)


def test_rgb_leds_are_optimised_in_their_own_primaries():
    optics = optics_of("backlight.leds=rgb", "backlight.matrix=[[0.8,0.2,0],[0.1,0.9,0],[0,0,1]]")
    frame = SCENES["red"].frame(optics.panel)
    assert optimal_duty(optics, frame)[0, 0] == pytest.approx([0.8, 0.1, 0], abs=1e-3)


def test_ideal_compensation_restores_a_picture_that_has_enough_light():
    optics, duty = optics_of(), np.array([[0.3, 0.9]])
    frame = find_scene("grey-128").frame(optics.panel)
    assert score(optics, frame, duty, ideally_shown(optics, frame, duty)).error < 0.1
