"""Look-ups for tracing signals back through a synthesised netlist."""

from typing import Any

from .netlist import JsonCell, JsonModule, bits_of


class Cells:
    """An index of a netlist.

    Attributes
    ----------
    drivers : dict
        The cell that drives each net.
    ports : dict
        The top-level port bit on each net, named `port` or `port[n]`.
    """

    def __init__(self, top: JsonModule) -> None:
        self.top, self.all = top, list(top["cells"].values())
        self.drivers: dict[Any, Any] = {
            bit: cell for cell in self.all for bit in bits_of(cell, "output")
        }
        self.ports = {
            bit: f"{name}[{n}]" if len(port["bits"]) > 1 else name
            for name, port in top["ports"].items()
            for n, bit in enumerate(port["bits"])
        }

    def of_type(self, *types: str) -> list[JsonCell]:
        return [cell for cell in self.all if cell["type"] in types]


def pin(cell: JsonCell, port: str) -> int | str | None:
    """The net on a one-bit port: a net's number, "0" or "1" for a constant, or None if open."""
    return next(iter(cell["connections"].get(port, ())), None)


def number(cell: JsonCell, parameter: str) -> int:
    """The value of an integer parameter, which Yosys writes in binary."""
    return int(cell["parameters"][parameter], 2)
