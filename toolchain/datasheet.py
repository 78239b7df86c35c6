"""The description of an exported module, from which the files beside its Verilog are generated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..spec.panel import Panel
from ..spec.register_map import RegisterMap
from ..spec.timing import Timing

TOP = "zonelight"
"""The name of the exported module, and the stem of its files' names."""


class Port(NamedTuple):
    """One port of the exported module. `use` is its description in ports.md."""

    bits: int
    is_input: bool
    clock: str
    """The name of the clock port to which this port is synchronous, or "none"."""
    use: str


@dataclass(frozen=True)
class Datasheet:
    """The configuration, ports and timing of one exported module."""

    panel: Panel
    timing: Timing
    registers: RegisterMap
    clocks: Mapping[str, float]
    """Each domain's frequency in MHz. A domain has the ports `<domain>_clk` and `<domain>_rst`."""
    ports: Mapping[str, Port]
    """Every port except the clocks and resets, by name."""
    latency: int
    """The video clocks from the input port to the output port."""
    recovery: int
    """The video clocks from the end of a reset until the core can accept a frame."""

    def has(self, group: str) -> bool:
        """Whether the module has a group of ports. For example, "s_axis" looks for `s_axis_*`."""
        return any(name.startswith(f"{group}_") for name in self.ports)
