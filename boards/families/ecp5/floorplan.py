"""Fixes the block RAMs' sites in the largest ECP5, when a design uses more than half of them.

Without a floorplan, nextpnr gathers the logic in one half of the chip and scatters the banks of one
RAM over the whole chip. When each stage's block RAMs are side by side, the placer puts the stage's
logic near them.
"""

import re
from typing import NamedTuple

from ...netlist.netlist import JsonCell, JsonModule

SIZE = "85F"

COLUMNS = tuple(
    (first + 2 * n, n)
    for first in (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
    for n in range(4)
)
"""The block RAM sites of a row, from the left: the column, and the index in a group of four."""

UPPER_ROWS, LOWER_ROWS = (22, 46), (70, 82)

MODULE_ORDER = (
    # The lower rows, from right to left.
    *("core.solver.scatter", "core.solver.duty_step", "core.solver", "core.solver.light_demand"),
    *("core.prediction", "core.need", "core.statistics"),
    # The upper rows, from left to right.
    *("core", "core.compensation", "core.field", "core.power", "backlight.capture"),
    *("core.temporal", "core.patterns", "backlight", ""),
)
"""The modules in the order in which they are laid out around the chip.

Neighbours in this list share a RAM or a stream. A RAM belongs to the longest name that is a prefix
of its own path.
"""


class _Rank(NamedTuple):
    """The key by which block RAMs are sorted along the ring of sites."""

    stage: int
    module: str
    data_inputs: list[str]
    """Banks that are written with the same bits feed one multiplexer, so they are adjacent."""


def fix_block_rams(top: JsonModule, device: str) -> None:
    """Set the sites in place. `name_cells` must have named the cells after their modules."""
    lower, upper = (
        [f"X{x}/Y{y}/EBR{number}" for x, number in columns for y in rows]
        for columns, rows in ((COLUMNS[::-1], LOWER_ROWS), (COLUMNS, UPPER_ROWS))
    )
    rams = sorted(
        (_rank(name.partition("/")[0], cell), name)
        for name, cell in top["cells"].items()
        if cell["type"] in ("DP16KD", "PDPW16KD")
    )
    if not (device.endswith(SIZE) and len(lower) < len(rams) <= len(lower) + len(upper)):
        return

    # The lower and upper rows are far apart, so the list is split between two RAMs if possible.
    def splits_a_ram(split: int) -> tuple[bool, int]:
        return rams[split - 1][0].module == rams[split][0].module, abs(2 * split - len(rams))

    split = min(range(len(rams) - len(upper), len(lower) + 1), key=splits_a_ram)
    for sites, half in ((lower, rams[:split]), (upper, rams[split:])):
        for n, (_, name) in enumerate(half):
            top["cells"][name]["attributes"]["BEL"] = sites[n * len(sites) // len(half)]


def _rank(module: str, cell: JsonCell) -> _Rank:
    path = module.removeprefix("controller.")
    owner = max(
        (name for name in MODULE_ORDER if f"{path}.".startswith(f"{name}.") or not name), key=len
    )
    numbered = re.sub(r"\d+", lambda number: number[0].zfill(6), path)
    data_inputs = sorted(
        str(bits) for port, bits in cell["connections"].items() if port[:2] == "DI"
    )
    return _Rank(MODULE_ORDER.index(owner), numbered, data_inputs)
