"""A proof, on the synthesised netlist, that each serial pin sends its own bits in their order.

The simulation from pins to pins ends at the logic's ports, and takes bit 0 to leave first. This
goes on from there to the balls. All that it assumes is that a cell sends D0 first.
"""

from collections.abc import Iterator, Mapping

from ...netlist.cells import Cells, number, pin
from ...netlist.netlist import JsonCell
from ...netlist.pinout import Lane

_SLOTS = {"ODDRX1F": 2, "ODDR71B": 7}


def bit_order_faults(
    cells: Cells, output_cells: Mapping[str, JsonCell], lanes: Mapping[str, Lane]
) -> Iterator[str]:
    for ball, lane in lanes.items():
        sender, net = output_cells.get(ball), cells.top["netnames"][lane.net]["bits"]
        if not sender or _SLOTS.get(sender["type"]) != len(lane.bits):
            yield f"ball {ball} has no serialiser for {len(lane.bits)} bits"
            continue
        for slot, bit in enumerate(lane.bits):
            wanted = _origin(cells, net[bit], lane.inverted)
            if _origin(cells, pin(sender, f"D{slot}")) != wanted:
                yield f"ball {ball} does not send bit {bit} of {lane.net} in slot {slot}"


def _origin(cells: Cells, bit: int | str | None, inverted: bool = False) -> tuple[object, bool]:
    """A net as what is behind its inverters, and whether their number is odd."""
    if bit == "1":
        return "0", not inverted
    cell = cells.drivers.get(bit) if isinstance(bit, int) else None
    if cell and cell["type"] == "LUT4":
        inputs = [pin(cell, name) for name in "ABCD"]
        if inputs.count("0") == 3:
            place = next(n for n, net in enumerate(inputs) if net != "0")
            low, high = (number(cell, "INIT") >> row & 1 for row in (0, 1 << place))
            if low != high:
                return _origin(cells, inputs[place], inverted != bool(low))
    return bit, inverted
