from collections import Counter
from copy import deepcopy

from zonelight.boards.families.ecp5.fan_out import copy_busy_luts


def cell(kind, inputs, outputs):
    directions = dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output")
    return {"type": kind, "connections": inputs | outputs, "port_directions": directions}


def test_each_block_gets_its_own_copies_of_a_busy_lut():
    cells = {
        "guard/busy/0": cell("LUT4", {"A": [2], "B": ["0"]}, {"Z": [4]}),
        "guard/quiet/1": cell("LUT4", {"A": [3], "B": ["1"]}, {"Z": [5]}),
    }
    for n, block in enumerate(["core.a.x"] * 50 + ["core.a.y"] * 20 + ["core.b"] * 30):
        inputs = {"LSR": [4], "DI": [5 if n < 60 else 3]}
        cells[f"{block}/flag/{n}"] = cell("TRELLIS_FF", inputs, {"Q": [10 + n]})
    copy_busy_luts({"cells": cells, "ports": {"spare": {"bits": [110]}}, "netnames": {}})

    luts = {c["connections"]["Z"][0]: c for c in cells.values() if c["type"] == "LUT4"}
    assert {bit: lut["connections"]["A"] for bit, lut in luts.items()} == {
        4: [2],
        5: [3],
        111: [2],
        112: [2],
    }
    flags = {name: c["connections"] for name, c in cells.items() if c["type"] == "TRELLIS_FF"}
    resets = Counter((name[:6], pins["LSR"][0]) for name, pins in flags.items())
    assert resets == {("core.a", 4): 48, ("core.a", 111): 22, ("core.b", 112): 30}


def test_a_lut_that_switches_a_clock_stays_one():
    cells = {"pins/switch/0": cell("LUT4", {"A": [2], "B": [3], "C": [4]}, {"Z": [5]})}
    for n in range(200):
        cells[f"core.a/flag/{n}"] = cell("TRELLIS_FF", {"CLK": [5]}, {"Q": [10 + n]})
    before = deepcopy(cells)
    copy_busy_luts({"cells": cells, "ports": {}, "netnames": {}})
    assert cells == before
