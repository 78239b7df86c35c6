"""Proves on the synthesised netlist that each serial pin sends the right bits in the right order.

The pin-to-pin simulation ends at the ports of the vendor-neutral logic, and assumes that bit 0 is
sent first. This check continues from those ports to the balls. Its only assumption is that a
serialiser cell sends its input D0 first.
"""

from collections.abc import Iterator, Mapping

from ...netlist.cells import Cells, number, pin
from ...netlist.netlist import JsonCell
from ...netlist.pinout import Lane

_SLOTS = {"ODDRX1F": 2, "ODDR71B": 7}
"""The bits that each kind of serialiser cell sends per clock."""


def bit_order_faults(
    cells: Cells, output_cells: Mapping[str, JsonCell], lanes: Mapping[str, Lane]
) -> Iterator[str]:
    """A message for each bit of `lanes` that is in the wrong slot. Both tables are by ball."""
    for ball, lane in lanes.items():
        serialiser, net = output_cells.get(ball), cells.top["netnames"][lane.net]["bits"]
        if not serialiser or _SLOTS.get(serialiser["type"]) != len(lane.bits):
            yield f"ball {ball} has no serialiser for {len(lane.bits)} bits"
            continue
        for slot, bit in enumerate(lane.bits):
            expected = _without_inverters(cells, net[bit], lane.inverted)
            if _without_inverters(cells, pin(serialiser, f"D{slot}")) != expected:
                yield f"ball {ball} does not send bit {bit} of {lane.net} in slot {slot}"


def _without_inverters(
    cells: Cells, bit: int | str | None, inverted: bool = False
) -> tuple[object, bool]:
    """Trace a net back through inverters. Returns its source, and whether the net is inverted."""
    if bit == "1":
        return "0", not inverted
    cell = cells.drivers.get(bit) if isinstance(bit, int) else None
    if cell and cell["type"] == "LUT4":
        inputs = [pin(cell, name) for name in "ABCD"]
        if inputs.count("0") == 3:
            used_input = next(n for n, net in enumerate(inputs) if net != "0")
            low, high = (number(cell, "INIT") >> row & 1 for row in (0, 1 << used_input))
            if low != high:
                return _without_inverters(cells, inputs[used_input], inverted != bool(low))
    return bit, inverted
