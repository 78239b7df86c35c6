"""What the flow and the estimate must know about a family of FPGAs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

from ...constraints.budget import Resources


@dataclass(frozen=True)
class Fabric:
    """What an estimate of resources needs to know. Shapes of RAM are (bits, words)."""

    block_rams: tuple[tuple[int, int], ...]
    small_ram: tuple[int, int]
    """One made of LUTs, or else a flip-flop."""
    small_ram_cost: int
    block_cost: int
    """By these two Yosys chooses."""
    absorbs: bool
    """A block RAM takes in the register behind it."""
    multiplier_bits: int
    luts: Mapping[str, float]
    """For a bit of each kind of logic, as docs/figures/estimate.py fits them."""
    flip_flops: float
    """The share that synthesis keeps."""
    packing: tuple[float, float]
    """The LUT sites that a LUT and a flip-flop occupy once they are packed."""
    wide_ram: float = inf
    """From this many bits on, any RAM that is deeper than a small one is made of blocks."""
    two_port_bits: int = 0
    """Up to this width both ports of a block can read, and two RAMs of one port can share it."""

    def packed(self, used: Resources) -> Resources:
        return used._replace(lut=round(self.packing[0] * used.lut + self.packing[1] * used.ff))


@dataclass(frozen=True)
class Family:
    """The commands name the files netlist.json, routed.txt and the two below."""

    synthesis: str
    """Yosys's commands for the module `{top}`. They stop before the step `check`, which renames
    every cell: that takes long and hides the RAMs."""
    nextpnr: str
    device_options: Callable[[Any], list[str]]
    """The options of nextpnr for a platform."""
    constraints: str
    clock_constraint: str
    """For a `{net}`, of `{mhz}` or with a period of `{ns}`."""
    pin_attributes: Mapping[str, str]
    """Those of a 3.3 V pin."""
    pack: Callable[[Any, Path, str], object]
    """For a platform and a folder: makes the bitstream of that name from routed.txt."""
    bitstream: str
    cells: Mapping[str, Resources]
    """What a cell of the netlist takes, by the start of its type's name."""
    lut_sites: Mapping[str, int]
    """The LUT4s that one of nextpnr's cells occupies."""
    fabric: Fabric
    refinements: tuple[Callable[[dict[str, Any]], None], ...] = ()
    """Changes to the synthesised netlist before it is placed."""
    clock_file: str | None = None
    """Where the clocks' constraints go, if not among those of the pins."""
    complete_delays: Callable[[str], str] | None = None
    """Adds to an SDF file what nextpnr does not time. A clock must then be met by that too."""

    def script(self, top: str) -> str:
        """Yosys's commands from the design that it has read to netlist.json."""
        return (
            f"{self.synthesis.format(top=top)}; "
            "check -assert; delete t:$scopeinfo; blackbox =A:whitebox; write_json netlist.json"
        )

    def cost(self, cell_type: str) -> Resources:
        costs = (cost for start, cost in self.cells.items() if cell_type.startswith(start))
        return next(costs, Resources())
