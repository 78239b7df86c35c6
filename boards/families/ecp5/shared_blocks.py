"""Packs two small RAMs into one ECP5 block RAM, with one of the block's two ports for each.

Yosys gives every RAM a block of its own. A ROM or a `OnePortRam` of up to 512 words uses neither
the upper half of that block nor its second port, which leaves room for another such RAM.
"""

import re
from collections import defaultdict
from typing import Any

from ...netlist.netlist import JsonCell, JsonModule, readers_of

_ROWS = 32
"""The number of INITVAL parameters that hold the contents of half a block."""

_PORT_NAME = re.compile(r"(CLK|CE|OCE|WE|RST|CS|AD|DI|DO|\w+_)([AB])(\d*|MUX)")
"""Splits the name of a pin or parameter into a prefix, the port's letter and a suffix."""


def share_blocks(top: JsonModule) -> None:
    """Pair the RAMs in place. `name_cells` must have named the cells.

    RAMs on the same clock are paired in the order of their names, because RAMs with similar names
    are likely to be placed near each other.
    """
    cells, readers, candidates = top["cells"], readers_of(top), defaultdict(list)
    for name in sorted(name for name, cell in cells.items() if cell["type"] == "DP16KD"):
        if port := _only_port(cells[name], readers):
            parameters, pins = cells[name]["parameters"], cells[name]["connections"]
            common = (parameters[key] for key in ("GSR", "RESETMODE", "ASYNC_RESET_RELEASE"))
            candidates[*pins[f"CLK{port}"], *common].append((name, port))

    for group in candidates.values():
        for (name, port), (second_name, second_port) in zip(group[::2], group[1::2], strict=False):
            block, second, idle = cells[name], cells.pop(second_name), "B" if port == "A" else "A"
            for part in ("parameters", "connections", "port_directions"):
                for key, value in second[part].items():
                    if (split := _PORT_NAME.fullmatch(key)) and split[2] == second_port:
                        moved = f"CLK{idle}" if value == f"CLK{second_port}" else value
                        block[part][split[1] + idle + split[3]] = moved
            # Tying the top address bit high moves the second RAM into the upper half.
            block["connections"][f"AD{idle}13"] = ["1"]
            for row in range(_ROWS):
                contents = second["parameters"][f"INITVAL_{row:02X}"]
                block["parameters"][f"INITVAL_{_ROWS + row:02X}"] = contents


def _only_port(block: JsonCell, readers: dict[int, list[Any]]) -> str | None:
    """The block's only used port, if it has just one and that addresses only the lower half."""
    pins, parameters = block["connections"], block["parameters"]
    if any(int(parameters[f"DATA_WIDTH_{port}"], 2) > 18 for port in "AB"):
        return None  # a wider word takes the data pins of both ports

    def is_used(port: str) -> bool:
        outputs = (bit for n in range(18) for bit in pins.get(f"DO{port}{n}", ()))
        return pins[f"WE{port}"] != ["0"] or any(readers[bit] for bit in outputs)

    used = list(filter(is_used, "AB"))
    return used[0] if len(used) == 1 and pins[f"AD{used[0]}13"] == ["0"] else None
