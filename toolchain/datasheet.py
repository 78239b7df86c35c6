"""The facts of an exported module, from which the files beside its Verilog are written."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..spec.panel import Panel
from ..spec.register_map import RegisterMap
from ..spec.timing import Timing

TOP = "zonelight"
"""The module's name, and that of its files."""


class Port(NamedTuple):
    bits: int
    is_input: bool
    clock: str
    """The name of its clock's port, or "none"."""
    use: str


@dataclass(frozen=True)
class Datasheet:
    panel: Panel
    timing: Timing
    registers: RegisterMap
    clocks: Mapping[str, float]
    """The rate of each domain, in MHz. Each has the ports `<domain>_clk` and `<domain>_rst`."""
    ports: Mapping[str, Port]
    """All the others."""
    latency: int
    """Video clocks from port to port."""
    recovery: int
    """Video clocks from a reset until a frame can be taken."""

    def has(self, group: str) -> bool:
        """Whether there are ports such as `s_axis_*`."""
        return any(name.startswith(f"{group}_") for name in self.ports)
