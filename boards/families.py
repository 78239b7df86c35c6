"""What differs between the FPGA families, as far as the tools are concerned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth.vendor import LatticeECP5Platform, LatticeICE40Platform

from ..constraints.budget import Resources
from ..golden_model.description.errors import InputError
from .fan_out import copy_busy_luts
from .output_registers import absorb_output_registers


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
    pin_attributes: Mapping[str, str]
    """Those of a 3.3 V pin."""
    packer: tuple[str, ...]
    bitstream: str
    cells: Mapping[str, Resources]
    """What a cell of the netlist takes, by the start of its type's name."""
    lut_sites: Mapping[str, int]
    """The LUT4s that one of nextpnr's cells occupies."""
    refinements: tuple[Callable[[dict[str, Any]], None], ...] = ()
    """Changes to the synthesised netlist before it is placed."""

    def script(self, top: str) -> str:
        """Yosys's commands from the design that it has read to netlist.json."""
        return (
            f"{self.synthesis.format(top=top)}; "
            "check -assert; delete t:$scopeinfo; blackbox =A:whitebox; write_json netlist.json"
        )

    def cost(self, cell_type: str) -> Resources:
        costs = (cost for start, cost in self.cells.items() if cell_type.startswith(start))
        return next(costs, Resources())


ECP5 = Family(
    synthesis="synth_ecp5 -nowidelut -top {top} -run :check",
    nextpnr="nextpnr-ecp5",
    device_options=lambda platform: [
        platform._nextpnr_device_options[platform.device],
        *("--package", platform._nextpnr_package_options[platform.package].upper()),
        *("--speed", platform.speed, "--lpf", "top.lpf", "--textcfg", "routed.txt"),
        # Timing counts for more than by default, and a looser placement is quicker to legalise.
        *("--placer-heap-timingweight", "30", "--placer-heap-beta", "0.65"),
    ],
    constraints="top.lpf",
    clock_constraint='FREQUENCY NET "{net}" {mhz} MHZ;',
    pin_attributes={"IO_TYPE": "LVCMOS33", "SLEWRATE": "FAST"},
    packer=("ecppack", "--compress"),
    bitstream="zonelight.bit",
    cells={
        "LUT4": Resources(lut=1),
        "CCU2C": Resources(lut=2),
        "TRELLIS_DPR16X4": Resources(lut=6),
        "TRELLIS_FF": Resources(ff=1),
        "DP16KD": Resources(bram=1),
        "PDPW16KD": Resources(bram=1),
        "MULT18X18D": Resources(dsp=1),
    },
    lut_sites={"TRELLIS_COMB": 1, "TRELLIS_RAMW": 2},
    refinements=(absorb_output_registers, copy_busy_luts),
)

ICE40 = Family(
    # Yosys 0.71 loses the contents of a block RAM that also has unused bits, unless those are 0.
    synthesis=(
        "synth_ice40 -dsp -top {top} -run :map_ram; memory_libmap -lib +/ice40/brams.txt; "
        "setundef -zero -params t:$__ICE40_RAM4K_; synth_ice40 -dsp -run map_ram:check"
    ),
    nextpnr="nextpnr-ice40",
    device_options=lambda platform: [
        platform._nextpnr_device_options[platform.device],
        "--package",
        platform.package.lower() + platform._nextpnr_package_options.get(platform.device, ""),
        *("--pcf", "top.pcf", "--asc", "routed.txt"),
    ],
    constraints="top.pcf",
    clock_constraint="set_frequency {net} {mhz}",
    pin_attributes={"IO_STANDARD": "SB_LVCMOS"},
    packer=("icepack",),
    bitstream="zonelight.bin",
    cells={
        "SB_LUT4": Resources(lut=1),
        "SB_DFF": Resources(ff=1),
        "SB_RAM40_4K": Resources(bram=1),
        "SB_MAC16": Resources(dsp=1),
    },
    lut_sites={"ICESTORM_LC": 1},
)


def family_of(platform: Any) -> Family:
    if isinstance(platform, LatticeICE40Platform):
        return ICE40
    if isinstance(platform, LatticeECP5Platform) and platform.family == "ecp5":
        return ECP5
    raise InputError(
        f"{type(platform).__name__}: bitstreams are built for ECP5 and iCE40 only; "
        "`zonelight export` writes the core for other tools"
    )
