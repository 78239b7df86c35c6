"""Fixing the places of the block RAMs in a large ECP5 of which they fill over half.

Left to itself, nextpnr gathers the logic in one half of the chip, and scatters the banks of one RAM
over all of it. With each stage's blocks side by side, the stage's logic follows them.
"""

import re
from typing import Any, NamedTuple

SIZE = "85F"

COLUMNS = tuple(
    (first + 2 * n, n)
    for first in (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)
    for n in range(4)
)
"""Each block RAM of a row, from the left: its column, and its number in a group of four."""

UPPER_ROWS, LOWER_ROWS = (22, 46), (70, 82)

RING = (
    # The lower rows, from right to left.
    *("core.solver.scatter", "core.solver.move", "core.solver", "core.solver.pull"),
    *("core.prediction", "core.need", "core.statistics"),
    # The upper rows, from left to right.
    *("core", "core.compensation", "core.field", "core.power", "backlight.capture"),
    *("core.temporal", "core.patterns", "backlight", ""),
)
"""Modules in the order in which they follow each other round the chip.

Neighbours here share a RAM or a flow. A RAM goes with the longest name that its own begins with.
"""


class _Rank(NamedTuple):
    stage: int
    module: str
    written: list[str]
    """Banks that hold the same bits are chosen among, so they come together."""


def fix_block_rams(top: dict[str, Any], device: str) -> None:
    """Change a Yosys JSON module in place. `name_cells` has given its cells their modules."""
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

    # The halves are far apart, so the turn is made between two RAMs if it can be.
    def splits_a_ram(turn: int) -> tuple[bool, int]:
        return rams[turn - 1][0].module == rams[turn][0].module, abs(2 * turn - len(rams))

    turn = min(range(len(rams) - len(upper), len(lower) + 1), key=splits_a_ram)
    for sites, half in ((lower, rams[:turn]), (upper, rams[turn:])):
        for n, (_, name) in enumerate(half):
            top["cells"][name]["attributes"]["BEL"] = sites[n * len(sites) // len(half)]


def _rank(module: str, cell: dict[str, Any]) -> _Rank:
    path = module.removeprefix("controller.")
    owner = max((name for name in RING if f"{path}.".startswith(f"{name}.") or not name), key=len)
    numbered = re.sub(r"\d+", lambda number: number[0].zfill(6), path)
    written = sorted(str(bits) for port, bits in cell["connections"].items() if port[:2] == "DI")
    return _Rank(RING.index(owner), numbered, written)
