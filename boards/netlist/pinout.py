"""What is outside a board's FPGA, as the checks of its netlist need to know it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .netlist import bits_of


class Lane(NamedTuple):
    """The bits of one of the logic's ports that a ball must send, in the order of time."""

    net: str
    bits: range
    inverted: bool = False


@dataclass(frozen=True)
class Pinout:
    clocks: Mapping[str, float]
    """The rate at each port that brings a clock in, in MHz."""
    banks: Mapping[int, float] = field(default_factory=dict)
    """The supply of each bank, where it is known."""
    lanes: Mapping[str, Lane] = field(default_factory=dict)
    """By ball."""
    pairs: Mapping[str, str] = field(default_factory=dict)
    """The other ball of each LVDS pair."""
    receiver: str | None = None
    """The port of the video input's clock."""


class Cells:
    """A Yosys JSON module with its constraints, to be followed back from its pins."""

    def __init__(self, top: dict[str, Any], constraints: str) -> None:
        self.top, self.all = top, list(top["cells"].values())
        self.drivers: dict[Any, Any] = {
            bit: cell for cell in self.all for bit in bits_of(cell, "output")
        }
        self.balls = dict(re.findall(r'LOCATE COMP "(\S+)" SITE "(\w+)"', constraints))
        self.standards = dict(re.findall(r'IOBUF PORT "(\S+)".* IO_TYPE=(\w+)', constraints))
        """This and `balls` are by the bits of ports, as an ECP5's constraints name them."""
        self.ports = {
            bit: f"{name}[{n}]" if len(port["bits"]) > 1 else name
            for name, port in top["ports"].items()
            for n, bit in enumerate(port["bits"])
        }

    def of_type(self, *types: str) -> list[dict[str, Any]]:
        return [cell for cell in self.all if cell["type"] in types]

    def senders(self) -> dict[str, dict[str, Any]]:
        """The cell before each of an ECP5's output buffers, by its port."""
        return {
            self.ports[pin(buffer, "B")]: self.drivers[pin(buffer, "I")]
            for buffer in self.of_type("TRELLIS_IO")
            if pin(buffer, "I") in self.drivers
        }


def pin(cell: dict[str, Any], port: str) -> int | str | None:
    """The net at a port of one bit: its number, or a constant's digit."""
    return next(iter(cell["connections"].get(port, ())), None)


def number(cell: dict[str, Any], parameter: str) -> int:
    return int(cell["parameters"][parameter], 2)
