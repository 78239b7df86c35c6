"""The frames that are compared before a bitstream make every stage act, or are refused."""

import numpy as np
import pytest

from support.panels import hdr_panel, panel_of
from zonelight import Model, ZonelightError
from zonelight.golden_model.adjust.temporal import Temporal
from zonelight.sim.verify import script
from zonelight.sim.verify.core import rehearsed_script
from zonelight.sim.verify.stages import DEMANDS
from zonelight.spec.stages import stages_of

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
    stages = [stage for it in (panel, HDR) for stage, built in stages_of(it).items() if built]
    assert set(stages) == set(DEMANDS)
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


def test_the_flood_reaches_the_leds():
    def last_drive(pinned):
        model = Model(PLAIN)
        return [step.play(model, pinned) for step in rehearsed_script(PLAIN)][-1].drive

    assert last_drive({}).sum() > last_drive({"need.guard": 0}).sum()


def test_a_stage_without_an_entry_is_an_error(monkeypatch):
    monkeypatch.delitem(DEMANDS, "power")
    with pytest.raises(ZonelightError, match="stage power has no entry"):
        rehearsed_script(PLAIN)


def test_so_is_one_that_does_nothing(monkeypatch):
    monkeypatch.setattr(Temporal, "apply", lambda self, duty, *others: duty)
    with pytest.raises(ZonelightError, match="smoothing of stage temporal"):
        rehearsed_script(PLAIN)


def test_and_a_method_that_is_never_chosen(monkeypatch):
    monkeypatch.setattr(script, "built_modes", lambda panel: ["pattern"])
    with pytest.raises(ZonelightError, match="the method of stage solver"):
        rehearsed_script(PLAIN)
