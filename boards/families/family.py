"""The interface through which the rest of Zonelight uses an FPGA family.

To add a family, make a package beside this file with three classes. ice40/ is the shortest example.

1. A `Primitives` (primitives.py) instantiates the family's PLL and any special I/O cells.
2. A `Rater` (../netlist/ratings.py) reads the PLL's settings back from the synthesised netlist,
   so that they can be checked against the data sheet.
3. A `Family` sets the attributes below and implements the abstract methods. The other methods have
   defaults that suit a family with no special needs.

A template `cells.v.j2` beside them models the cells for which Yosys has no simulation model.
Then add one instance of the `Family` to `FAMILIES` in __init__.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, ClassVar

from amaranth.hdl import Instance, Value

from ...constraints.budget import Resources
from ...spec.errors import InputError
from ..netlist.netlist import JsonModule
from ..netlist.ratings import Rater
from .primitives import Primitives


@dataclass(frozen=True)
class Fabric:
    """The figures from which flow/estimate.py estimates resources. A RAM shape is (bits, words)."""

    block_rams: tuple[tuple[int, int], ...]
    """The shapes in which one block RAM can be configured."""
    lut_ram: tuple[int, int]
    """The shape of one distributed (LUT) RAM. Without LUT RAM it is (1, 1): a flip-flop."""
    lut_ram_cost: int
    block_ram_cost: int
    """Yosys maps each memory to whichever kind of RAM is cheaper by these two costs."""
    absorbs_register: bool
    """Whether the register after a block RAM moves into the block, and so takes no flip-flops."""
    multiplier_bits: int
    """The operand width of one hardware multiplier."""
    luts: Mapping[str, float]
    """LUTs per bit for each kind of logic. docs/figures/estimate.py fits these weights."""
    flip_flops: float
    """The fraction of the source's register bits that remain after synthesis."""
    packing: tuple[float, float]
    """The LUT sites that one LUT and one flip-flop occupy after packing."""
    wide_ram_bits: float = inf
    """A RAM at least this wide is always a block RAM, unless it is no deeper than a LUT RAM."""
    two_port_bits: int = 0
    """Up to this width both ports of a block can read, and two one-port RAMs can share a block."""

    def packed(self, used: Resources) -> Resources:
        """Convert the counts after synthesis into the counts after packing."""
        return used._replace(lut=round(self.packing[0] * used.lut + self.packing[1] * used.ff))


class Family(ABC):
    """Everything that is particular to one FPGA family.

    The tools run in the build's folder. Yosys writes netlist.json, nextpnr reads that and writes
    routed.txt, and `pack` turns routed.txt into the bitstream.
    """

    # The devices.
    name: ClassVar[str]
    article: ClassVar[str] = "an"
    """The indefinite article that messages put before the family's or a device's name."""
    capacities: ClassVar[Mapping[str, Resources]]
    """The resources of each device, by the platform's `device`, with smaller devices first."""
    fabric: ClassVar[Fabric]
    usable_flip_flops: ClassVar[int | None] = None
    """The number of flip-flops that can be placed in practice, if that is well below capacity."""
    unenforced_capacities: ClassVar[Sequence[str]] = ()
    """The devices that nextpnr treats as larger than they are sold, so that the flow must check."""

    # The board's top level, and the checks of its netlist.
    primitives: ClassVar[type[Primitives]]
    rater: ClassVar[type[Rater]]

    # Synthesis.
    synthesis: ClassVar[str]
    """The Yosys commands for the module `{top}`. They stop before the step `check`, because that
    step renames every cell, which is slow and hides the names of the RAMs."""
    refinements: ClassVar[Sequence[Callable[[JsonModule], None]]] = ()
    """Passes that change the synthesised netlist in place, in this order, before placement."""
    cells: ClassVar[Mapping[str, Resources]]
    """The resources that a netlist cell uses, by the start of the name of its type."""

    # Simulation of the netlist.
    cell_library: ClassVar[Sequence[str]]
    """The files with Yosys's models of the cells, within its folder `share`."""
    own_cells: ClassVar[str]
    """The template with our models of the cells that Yosys has none for, within boards/."""
    soft_cells: ClassVar[tuple[str, ...]]
    """How the type names of the LUTs, carry cells and flip-flops start."""

    # Place-and-route.
    nextpnr: ClassVar[str]
    """The name of the nextpnr program."""
    pin_file: ClassVar[str]
    """The file in which Amaranth's platform writes the pin constraints."""
    clock_file: ClassVar[str]
    """The file for the clock constraints, which may be `pin_file`."""
    clock_constraint: ClassVar[str]
    """A template that constrains the clock `{net}` to `{mhz}`, or to a period of `{ns}`."""
    lut_sites: ClassVar[Mapping[str, int]]
    """The LUT4s that each kind of site in nextpnr's utilisation report stands for."""
    bitstream: ClassVar[str]
    """The name of the bitstream file."""

    @abstractmethod
    def supports(self, platform: Any) -> bool:
        """Whether the FPGA of an Amaranth platform belongs to this family."""

    @abstractmethod
    def typical_mhz(self, platform: Any | None) -> int:
        """A video clock slightly below those that builds have reached. None is the best device."""

    @abstractmethod
    def nextpnr_options(self, platform: Any) -> list[str]:
        """The options that name the device, the constraint files and the output routed.txt."""

    def placer_options(self, platform: Any, top: JsonModule) -> list[str]:
        """The options that choose and tune nextpnr's placer for this netlist."""
        return []

    @abstractmethod
    def pack(self, platform: Any, folder: Path, name: str) -> None:
        """Make the bitstream `name` from routed.txt in `folder`."""

    def describe(self, platform: Any | None) -> str:
        """The words for the FPGA whose speed `typical_mhz` gives, such as "an iCE40"."""
        return f"{self.article} {self.name}"

    def with_device(self, platform_class: Any) -> Any:
        """Add the attribute `device` to a platform class of this family, if Amaranth omits it."""
        return platform_class

    def set_speed(self, platform: Any, speed: int) -> None:
        """Select a speed grade for `--speed`. By default there is no choice of grade."""
        raise InputError(f"--speed {speed}: the {platform.device} is not made in that speed grade")

    def io_banks(self, platform: Any) -> Mapping[str, int]:
        """The I/O bank of each ball. Balls that are left out are taken to be at 3.3 V."""
        return {}

    def floorplan(self, top: JsonModule, device: str) -> None:
        """Fix the sites of any cells that nextpnr would place badly."""
        return

    def complete_delays(self, sdf: str) -> str | None:
        """Add the delays that nextpnr omits to an SDF file, or return None if it omits none.

        If delays are added, the flow times the design again, and both analyses must meet timing.
        """
        return None

    def unpack_obstacle(self, platform: Any, balls: Collection[str]) -> str | None:
        """Why `unpack` is of no use on this machine for a design with these balls, if it is not."""
        return f"Zonelight cannot turn {self.article} {self.name}'s bitstream back into Verilog"

    def unpack(self, platform: Any, bitstream: Path) -> tuple[str, float]:
        """A bitstream as the Verilog module that a `Socket` takes, and its PLL's output in MHz."""
        raise NotImplementedError

    def export_files(self, top: str) -> dict[str, str]:
        """Any files, by name, that users of this family need beside the exported module `top`."""
        return {}

    def bare_platform(self, device: str, clocks: Sequence[str]) -> Any:
        """A platform with only an input pin for each clock. Only `DEFAULT_FAMILY` needs one."""
        raise NotImplementedError

    def kept_register(self, clock: Value, d: Value, q: Value, **attributes: str) -> Instance:
        """A flip-flop that synthesis cannot remove. Only `DEFAULT_FAMILY` needs one."""
        raise NotImplementedError

    def script(self, top: str) -> str:
        """The Yosys commands that turn a design that has been read into netlist.json."""
        return (
            f"{self.synthesis.format(top=top)}; "
            "check -assert; delete t:$scopeinfo; blackbox =A:whitebox; write_json netlist.json"
        )

    def cost(self, cell_type: str) -> Resources:
        """The resources that one netlist cell of this type uses."""
        costs = (cost for start, cost in self.cells.items() if cell_type.startswith(start))
        return next(costs, Resources())
