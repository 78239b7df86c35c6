"""Copying the LUTs that drive very many cells, which nextpnr does not do.

The reset of the core's stages is one such net. Routed as a whole it is the slowest path of a large
design; with a copy of its LUT in each block it is not. A LUT that switches a clock is never copied:
each copy would be a clock of its own, with its own skew.
"""

import copy
from collections import defaultdict
from itertools import groupby
from typing import Any

from ...netlist.netlist import CLOCK_PORT, unused_bits

_MOST_READERS = 48


def copy_busy_luts(top: dict[str, Any]) -> None:
    """Change a Yosys JSON module of ECP5 cells in place. `name_cells` has given their blocks."""
    cells, readers = top["cells"], defaultdict(list)
    for name in sorted(cells):
        for port, bits in cells[name]["connections"].items():
            if cells[name]["port_directions"][port] == "input":
                for index, bit in enumerate(bits):
                    readers[bit].append((name, port, index))
    unused = unused_bits(top)

    for name, lut in [(name, cell) for name, cell in cells.items() if cell["type"] == "LUT4"]:
        pins = readers[lut["connections"]["Z"][0]]
        if len(pins) <= 2 * _MOST_READERS or any(CLOCK_PORT.fullmatch(port) for _, port, _ in pins):
            continue
        blocks = [list(group) for _, group in groupby(pins, lambda pin: _block(pin[0]))]
        shares = [b[n : n + _MOST_READERS] for b in blocks for n in range(0, len(b), _MOST_READERS)]
        for share in shares[1:]:
            bit = next(unused)
            twin = cells[f"{name}-{bit}"] = copy.deepcopy(lut)
            twin["connections"]["Z"] = [bit]
            for reader, port, index in share:
                cells[reader]["connections"][port][index] = bit


def _block(cell: str) -> list[str]:
    """Such as `core.solver`."""
    return cell.partition("/")[0].split(".")[:2]
