"""The frames that are compared before a bitstream make every stage act, or are refused."""

import numpy as np
import pytest

from support.panels import hdr_panel, panel_of
from zonelight import Model, ZonelightError
from zonelight.golden_model.adjust.temporal import Temporal
from zonelight.sim.verify import script
from zonelight.sim.verify.core import rehearsed_script
from zonelight.spec.catalogue import all_stages

PLAIN = panel_of()
HDR = hdr_panel(boost__limit=1, boost__zone_limit=1)
IDLE = {
    "video__range": "limited",
    "panel__bits": 6,
    "panel__dither": False,
    "dimming__mode": "off",
    "dimming__also": ["optimal", "curve", "global"],
    "temporal__guard": 0,
    "temporal__noise": 0,
    "temporal__rise": 1,
    "temporal__fall": 1,
    "temporal__cut": 0,
    "compensation__enabled": False,
    "correction__enabled": True,
    "grey__mode": "rows",
    "tone__mode": "auto",
    "halo__mode": "motion",
    "halo__floor": 0,
    "patterns__representative": "blend",
    "patterns__blend": 1,
    "backlight__leds": "rgb",
    "backlight__matrix": np.eye(3).tolist(),
}


def test_a_plain_panel_takes_six_frames_and_the_first_two_keep_its_settings():
    steps = rehearsed_script(PLAIN)
    assert len(steps) == 6
    assert [list(step.writes) for step in steps[:2]] == [[], ["decider.mode"]]


def test_every_stage_acts_even_if_the_panel_file_leaves_it_idle():
    panel = panel_of(**IDLE)
    assert len(rehearsed_script(panel)) == 10
    assert len(rehearsed_script(HDR)) == 6


@pytest.mark.parametrize(
    "panel",
    [
        panel_of(**{k: v for k, v in IDLE.items() if "matrix" not in k}, boost__zone_limit=0.1),
        panel_of(boost__zone_limit=0.8, video__look_ahead=True),
        hdr_panel(boost__limit=0.625),
        hdr_panel(boost__limit=0.07, video__transfer="hlg", video__range="limited"),
    ],
)
def test_peak_boost_acts_on_any_video(panel):
    assert rehearsed_script(panel)


@pytest.mark.parametrize(("width", "height", "brightness"), [(32, 16, 1), (48, 32, 0.1)])
def test_the_slow_knee_of_peak_boost_gets_more_frames_on_a_tiny_panel(width, height, brightness):
    size = {"panel__width": width, "panel__height": height}
    zones = {"backlight__columns": 4, "backlight__rows": height // 16 + 1}
    panel = panel_of(**size, **zones, boost__limit=0.4, backlight__brightness=brightness)
    assert len(rehearsed_script(panel)) == 10


def test_the_highlight_flood_reaches_the_leds():
    def last_drive(pinned):
        model = Model(PLAIN)
        return [step.play(model, pinned) for step in rehearsed_script(PLAIN)][-1].drive

    assert last_drive({}).sum() > last_drive({"need.guard": 0}).sum()


@pytest.mark.parametrize("spec", all_stages(), ids=lambda spec: spec.name)
def test_each_stage_acts_with_its_example_keys(spec):
    panel = panel_of(**spec.example)
    assert spec.built(panel)
    assert spec.evidence(panel).effects
    assert rehearsed_script(panel)


def test_a_stage_that_does_nothing_is_an_error(monkeypatch):
    monkeypatch.setattr(Temporal, "apply", lambda self, duty, *others: duty)
    with pytest.raises(ZonelightError, match="smoothing of stage temporal"):
        rehearsed_script(PLAIN)


def test_a_method_that_is_never_chosen_is_an_error(monkeypatch):
    monkeypatch.setattr(script, "built_modes", lambda panel: ["pattern"])
    with pytest.raises(ZonelightError, match="the method of stage solver"):
        rehearsed_script(PLAIN)
