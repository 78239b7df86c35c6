import re

import pytest

from zonelight.boards.families.ecp5.floorplan import fix_block_rams

FULL = {
    "core.solver.light_demand.demands": 44,
    "core.prediction.states": 34,
    "core.need.states": 24,
    "core.compensation": 36,
    "core.a_new_stage": 25,
    "backlight.ramp": 39,
}


def placed(counts, device="LFE5U-85F"):
    """The column and row of each RAM's blocks, whose odd and even banks hold different bits."""
    cells = {
        f"{module}/DP16KD/{n}": {
            "type": "DP16KD",
            "attributes": {},
            "connections": {"DIA0": [10 + n % 2]},
        }
        for module, count in counts.items()
        for n in range(count)
    }
    fix_block_rams({"cells": cells}, device)
    places = {}
    for name, cell in cells.items():
        if site := cell["attributes"].get("BEL"):
            x, y = re.fullmatch(r"X(\d+)/Y(\d+)/EBR[0-3]", site).groups()
            places.setdefault(name.partition("/")[0], []).append((int(x), int(y)))
    return places


def test_each_ram_lies_together_in_one_half_of_the_chip():
    places = placed(FULL)
    assert len({place for blocks in places.values() for place in blocks}) == sum(FULL.values())
    for module, blocks in places.items():
        columns, rows = zip(*blocks, strict=True)
        assert set(rows) in ({22, 46}, {70, 82}), module
        assert max(columns) - min(columns) < 1.3 * len(blocks), module
    need = [x for x, _ in places["core.need.states"]]
    assert min(need[::2]) >= max(need[1::2])


def test_a_full_chip_gets_a_site_for_every_block():
    assert len(set(placed({"core.need.states": 208})["core.need.states"])) == 208


@pytest.mark.parametrize(
    ("count", "device"), [(104, "LFE5U-85F"), (209, "LFE5U-85F"), (108, "LFE5U-45F")]
)
def test_other_designs_are_left_to_the_placer(count, device):
    assert not placed({"core.need.states": count}, device)
