import numpy as np
import pytest

from support.curve_benches import FAULT, check_decider
from support.curves import VARIANTS, tiny_panel, write_csv
from zonelight.golden_model.decide import global_dimming as model
from zonelight.rtl.decide.global_dimming import GlobalDimming


@pytest.mark.parametrize("case", VARIANTS)
def test_ratio_and_gain_match_the_model(case, tmp_path):
    rng = np.random.default_rng(3)
    tables = {
        "global.grey_intervals": 63,
        "global.intervals": 50,
        "global.ratios": write_csv(tmp_path / "ratios.csv", np.sort(rng.random((63, 50)))),
        "global.gains": write_csv(tmp_path / "gains.csv", rng.uniform(1, 4, (63, 50))),
    }
    panel = tiny_panel(tables | VARIANTS[case])
    past_the_end = {"row_starts": {panel.max_code: 4095}, "gains": {3149: -5000}}
    script = [{}, {}, past_the_end, {"noise": 0}, {}, {"noise": panel.max_code}, FAULT, {}]
    check_decider(GlobalDimming(panel), model.GlobalDimming(panel), script)
