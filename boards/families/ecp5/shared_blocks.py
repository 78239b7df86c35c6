"""Putting two small RAMs into one block RAM of an ECP5, each behind a port of its own.

Yosys gives every RAM a block. A ROM or a `OnePortRam` of up to 512 words leaves that block's upper
half and its second port idle, and there is room for another.
"""

import re
from collections import defaultdict
from typing import Any

from ...netlist.netlist import readers_of

_ROWS = 32
"""The parameters that hold the contents of half a block."""

_PORT_NAME = re.compile(r"(CLK|CE|OCE|WE|RST|CS|AD|DI|DO|\w+_)([AB])(\d*|MUX)")


def share_blocks(top: dict[str, Any]) -> None:
    """Change a Yosys JSON module in place. `name_cells` has named the cells.

    Neighbours by name on one clock are paired, since they are likely to be placed near each other.
    """
    cells, readers, halves = top["cells"], readers_of(top), defaultdict(list)
    for name in sorted(name for name, cell in cells.items() if cell["type"] == "DP16KD"):
        if port := _only_port(cells[name], readers):
            parameters, pins = cells[name]["parameters"], cells[name]["connections"]
            common = (parameters[key] for key in ("GSR", "RESETMODE", "ASYNC_RESET_RELEASE"))
            halves[*pins[f"CLK{port}"], *common].append((name, port))

    for found in halves.values():
        for (name, port), (guests_name, guests_port) in zip(found[::2], found[1::2], strict=False):
            block, guest, idle = cells[name], cells.pop(guests_name), "B" if port == "A" else "A"
            for part in ("parameters", "connections", "port_directions"):
                for key, value in guest[part].items():
                    if (split := _PORT_NAME.fullmatch(key)) and split[2] == guests_port:
                        moved = f"CLK{idle}" if value == f"CLK{guests_port}" else value
                        block[part][split[1] + idle + split[3]] = moved
            block["connections"][f"AD{idle}13"] = ["1"]
            for row in range(_ROWS):
                contents = guest["parameters"][f"INITVAL_{row:02X}"]
                block["parameters"][f"INITVAL_{_ROWS + row:02X}"] = contents


def _only_port(block: dict[str, Any], readers: dict[int, list[Any]]) -> str | None:
    """The one port that is in use, if it keeps to the lower half."""
    pins, parameters = block["connections"], block["parameters"]
    if any(int(parameters[f"DATA_WIDTH_{port}"], 2) > 18 for port in "AB"):
        return None  # such a word takes the pins of both

    def is_used(port: str) -> bool:
        outputs = (bit for n in range(18) for bit in pins.get(f"DO{port}{n}", ()))
        return pins[f"WE{port}"] != ["0"] or any(readers[bit] for bit in outputs)

    used = list(filter(is_used, "AB"))
    return used[0] if len(used) == 1 and pins[f"AD{used[0]}13"] == ["0"] else None
