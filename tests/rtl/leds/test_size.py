import json

import pytest

from zonelight.constraints.budget import Resources
from zonelight.constraints.core import BUDGETS
from zonelight.golden_model.description.panel import load_panel
from zonelight.golden_model.description.timing import nominal_timing
from zonelight.rtl.leds import Backlight
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_rtlil


@pytest.mark.slow
def test_576_zones_on_tlc5955_stay_small(tmp_path):
    panel = load_panel("1080p", {"driver.chip": "tlc5955"})
    (tmp_path / "top.il").write_text(to_rtlil(Backlight(panel, nominal_timing(panel)), "top"))
    script = "read_rtlil top.il; synth_ecp5 -nowidelut; tee -o cells.json stat -json"
    run_yowasp("yosys", ["-q", "-p", script], tmp_path)
    cells = json.loads((tmp_path / "cells.json").read_text())["design"]["num_cells_by_type"]
    luts = cells["LUT4"] + 2 * cells["CCU2C"]
    found = Resources(luts, cells["TRELLIS_FF"], cells["DP16KD"], cells["MULT18X18D"])
    print(found)
    budget = BUDGETS["1080p"]["backlight"]
    assert all(used <= allowed for used, allowed in zip(found, budget, strict=True))
