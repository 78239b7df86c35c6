"""Each stage's declaration is true of its model and its RTL."""

import pickle

import pytest

from support.panels import panel_of
from zonelight import Core, Model
from zonelight.golden_model.adjust.brightness import Brightness
from zonelight.sim.media.exercise import exercise
from zonelight.spec.adjust.temporal import TEMPORAL_STAGE
from zonelight.spec.catalogue import StageList, all_stages, built_stages
from zonelight.spec.stage import State


@pytest.mark.parametrize("spec", all_stages(), ids=lambda spec: spec.name)
def test_both_pipelines_have_the_declared_stages_in_one_order(spec):
    panel = panel_of(**spec.example)
    in_model, in_rtl = ([block.name for block in kind(panel).blocks] for kind in (Model, Core))
    assert spec.name in in_model
    assert ["guard", *in_model] == in_rtl
    assert sorted(in_model) == sorted(it.name for it in built_stages(panel))


def states_seen(spec):
    panel = panel_of(**spec.example)
    model, seen = Model(panel), set()
    for frame in exercise(panel, 6):
        model.step(frame)
        seen.add(pickle.dumps(model._stages.by_name[spec.name]))
    return len(seen)


def test_the_stages_that_declare_no_state_keep_none():
    stateless = [spec for spec in all_stages() if spec.state is State.NONE]
    assert [spec.name for spec in stateless if states_seen(spec) > 1] == []
    assert states_seen(TEMPORAL_STAGE) > 1


def test_a_pipeline_that_lacks_a_declared_stage_is_refused():
    stages = StageList(panel_of())
    stages.always(Brightness)
    with pytest.raises(ValueError, match="stage statistics is declared, but mine does not add it"):
        stages.check_complete("mine")
