"""Replicates the LUTs that have a very high fan-out, which nextpnr does not do.

The reset of the core's stages is one such net. Routed as one net, it is the critical path of a
large design. With a copy of its LUT in each block, it is not. A LUT that switches a clock is never
replicated, because each copy would be a separate clock with its own skew.
"""

import copy
from collections import defaultdict
from itertools import groupby

from ...netlist.netlist import CLOCK_PORT, JsonModule, unused_bits

_MAX_FAN_OUT = 48


def copy_busy_luts(top: JsonModule) -> None:
    """Replicate the LUTs in place. `name_cells` must have named the cells after their blocks."""
    cells, readers = top["cells"], defaultdict(list)
    for name in sorted(cells):
        for port, bits in cells[name]["connections"].items():
            if cells[name]["port_directions"][port] == "input":
                for index, bit in enumerate(bits):
                    readers[bit].append((name, port, index))
    new_nets = unused_bits(top)

    for name, lut in [(name, cell) for name, cell in cells.items() if cell["type"] == "LUT4"]:
        pins = readers[lut["connections"]["Z"][0]]
        if len(pins) <= 2 * _MAX_FAN_OUT or any(CLOCK_PORT.fullmatch(port) for _, port, _ in pins):
            continue
        blocks = [list(group) for _, group in groupby(pins, lambda pin: _block(pin[0]))]
        groups = [b[n : n + _MAX_FAN_OUT] for b in blocks for n in range(0, len(b), _MAX_FAN_OUT)]
        for sinks in groups[1:]:
            bit = next(new_nets)
            replica = cells[f"{name}-{bit}"] = copy.deepcopy(lut)
            replica["connections"]["Z"] = [bit]
            for reader, port, index in sinks:
                cells[reader]["connections"][port][index] = bit


def _block(cell: str) -> list[str]:
    """The first two levels of a cell's module path, such as `core.solver`."""
    return cell.partition("/")[0].split(".")[:2]
