import pytest

from support.curve_benches import FAULT, check_pixel_stage
from support.curves import VARIANTS, tiny_panel
from zonelight.golden_model.remap import tone as model
from zonelight.rtl.remap.tone import Tone

OFF, EXP, LOG, EQUALISE, AUTO = range(5)
SCRIPTS = {
    "plain": [
        {},
        FAULT,
        {},
        {"rate": 200},
        {"mode": AUTO},
        {"mode": EXP, "exp": {0: 9000, 32: 131071}, "rate": 400},
        {"mode": LOG},
        {"mode": OFF, "rate": 10},
        {"mode": 7},
    ],
    "2 lanes, look-ahead": [{"strength": 256, "clip": 65536}, {"mode": AUTO}],
    "4 lanes, 10 bits, rgb": [{"mode": AUTO, "rate": 128}, {"mode": EQUALISE}, {}],
}


@pytest.mark.parametrize("case", VARIANTS)
def test_every_mode_matches_the_model(case):
    panel = tiny_panel({"tone.mode": "equalise"} | VARIANTS[case])
    check_pixel_stage(Tone(panel), model.Tone(panel), SCRIPTS[case])
