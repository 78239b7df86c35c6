import numpy as np
import pytest

from support.curve_benches import FAULT, check_pixel_stage
from support.curves import VARIANTS, tiny_panel, write_csv
from zonelight.golden_model.remap import grey as model
from zonelight.rtl.remap.grey import Grey

OFF, FRAME, ROWS, COLUMNS, SIDES = range(5)
CASES = VARIANTS | {
    "one band": {"panel.width": 8, "panel.height": 4, "backlight.columns": 1, "backlight.rows": 1},
    "six bands": {"panel.height": 25, "video.pixels_per_clock": 4},
}


@pytest.mark.parametrize("case", CASES)
def test_every_mode_matches_the_model(case, tmp_path):
    rng = np.random.default_rng(4)
    table = write_csv(tmp_path / "grey.csv", [rng.uniform(-127, 127, 16)])
    panel = tiny_panel({"grey.mode": "frame", "grey.table": table} | CASES[case])
    most = 8 << panel.lcd.bits
    script = [
        {"mode": SIDES, "corrections": dict(enumerate(rng.integers(-most, most, 70))), "noise": 40},
        {},
        {"mode": ROWS, "corrections": {15: -most, 31: most - 1}},
        FAULT,
        {"mode": COLUMNS},
        {"mode": OFF, "noise": 0},
        {"mode": FRAME},
    ]
    check_pixel_stage(Grey(panel), model.Grey(panel), script)
