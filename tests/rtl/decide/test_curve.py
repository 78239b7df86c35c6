import pytest

from support.curve_benches import FAULT, check_decider
from support.curves import VARIANTS, tiny_panel
from zonelight.golden_model.decide import curve as model
from zonelight.rtl.decide.curve import Curve

CASES = VARIANTS | {
    "one zone": {"backlight.columns": 1, "backlight.rows": 1, "statistics.bin_edges": [100]},
    "a zone per clock": {"backlight.columns": 7, "video.pixels_per_clock": 4},
}


@pytest.mark.parametrize("case", CASES)
def test_every_figure_matches_the_model(case):
    panel = tiny_panel({"curve.percentile": 80} | CASES[case])
    script = [
        {},
        {"figure": 1, "intervals": {panel.max_code: 511}},  # past the table's end
        {"duties": {256: 12345}},
        {},
        {"figure": 2, "noise": 0},
        {"blend": 300},
        {"figure": 3},
        {"spared": 1, "bin_top_0": 77},
        {"noise": panel.max_code},
        FAULT,
        {},
    ]
    check_decider(Curve(panel), model.Curve(panel), script)
