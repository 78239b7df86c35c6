"""The ECP5's devices, synthesis script and tool options."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

from amaranth.build import Pins, Resource
from amaranth.hdl import Instance, Value
from amaranth.vendor import LatticeECP5Platform

from ....constraints.budget import Resources
from ....spec.errors import InputError
from ....toolchain.tools import run_yowasp
from ...netlist.comparisons import AS_SUBTRACTIONS
from ...netlist.netlist import JsonModule
from ..family import Fabric, Family
from .carry_chains import rebuild_carry_chains
from .datasheet import SIZES
from .fan_out import copy_busy_luts
from .floorplan import fix_block_rams
from .output_registers import absorb_output_registers
from .pads import pads_of
from .primitives import Ecp5Primitives
from .ratings import Ecp5Rater
from .shared_blocks import share_blocks

_WIDE_RAM_BITS = 96

_CROWDED = 0.55
"""The share of a chip's flip-flops from which nextpnr's other placer is used.

The default one places 47% in a minute or two, but with 65% its first pass did not end in ten.
"""

_TYPICAL_MHZ = {"6": 120, "7": 135, "8": 155}
"""By speed grade. Grade 7 has not been built, so its figure is set between its neighbours'."""

_CLOCK_BALLS = ("B11", "A10")
"""Two inputs of the clock tree in the 381-ball package, in which every ECP5 is available."""


class Ecp5(Family):
    name = "ECP5"
    capacities: ClassVar[Mapping[str, Resources]] = {
        f"LFE5{kind}-{size}": SIZES[size] for kind in ("U", "UM", "UM5G") for size in SIZES
    }
    unenforced_capacities = ("LFE5U-12F",)  # nextpnr places a 12F as if it were a 25F
    fabric = Fabric(
        block_rams=((1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512)),
        lut_ram=(4, 16),
        lut_ram_cost=4,
        block_ram_cost=128,
        absorbs_register=True,
        multiplier_bits=18,
        luts={
            "sum": 0.98,
            "test": 0.42,
            "gate": 0.08,
            "mux": 0.7,
            "load": 0.09,
            "lut_ram": 6.7,
        },
        flip_flops=0.96,
        packing=(1, 0),
        wide_ram_bits=_WIDE_RAM_BITS,
        two_port_bits=18,
    )

    primitives, rater = Ecp5Primitives, Ecp5Rater

    synthesis = (
        "synth_ecp5 -nowidelut -top {top} -run :coarse; "
        "proc; flatten; opt_expr; opt_clean; opt -nodffe -nosdff; wreduce; opt_clean; "
        # Short adders and comparators take fewer LUTs as plain logic than as a carry chain, and so
        # do comparisons with a constant. Longer ones would be too slow as plain logic.
        "select -set tests t:$lt t:$le t:$gt t:$ge %u %u %u; "
        "select -set varying @tests %ci1:+[B] w:* %i %co1:+[B]; "
        "alumacc @tests r:A_WIDTH<=6 r:B_WIDTH<=6 %i %i @tests @varying %d r:A_WIDTH<=14 %i %u; "
        "alumacc t:$add t:$sub %u r:Y_WIDTH<=7 %i; techmap t:$alu; "
        f"{AS_SUBTRACTIONS}"
        "synth_ecp5 -nowidelut -top {top} -run coarse:map_ram; "
        # Yosys would put a row of histograms in LUT RAM, spending 130 LUTs per block RAM saved.
        f'setattr -set ram_style "block" t:$mem_v2 r:WIDTH>={_WIDE_RAM_BITS} r:SIZE>16 %i %i; '
        "synth_ecp5 -nowidelut -top {top} -run map_ram:check"
    )
    refinements = (absorb_output_registers, share_blocks, rebuild_carry_chains, copy_busy_luts)
    cells: ClassVar[Mapping[str, Resources]] = {
        "LUT4": Resources(lut=1),
        "CCU2C": Resources(lut=2),
        "TRELLIS_DPR16X4": Resources(lut=6),
        "TRELLIS_FF": Resources(ff=1),
        "DP16KD": Resources(bram=1),
        "PDPW16KD": Resources(bram=1),
        "MULT18X18D": Resources(dsp=1),
    }

    cell_library = ("lattice/common_sim.vh", "lattice/ccu2c_sim.vh")
    own_cells = "families/ecp5/cells.v.j2"
    soft_cells = ("LUT4", "CCU2C", "TRELLIS_FF")

    nextpnr = "nextpnr-ecp5"
    pin_file = clock_file = "top.lpf"
    clock_constraint = 'FREQUENCY NET "{net}" {mhz} MHZ;'
    # This count includes the two LUTs that the write port of each LUT RAM occupies.
    lut_sites: ClassVar[Mapping[str, int]] = {"TRELLIS_COMB": 1}
    bitstream = "zonelight.bit"

    def supports(self, platform: Any) -> bool:
        return isinstance(platform, LatticeECP5Platform) and platform.family == "ecp5"

    def typical_mhz(self, platform: Any | None) -> int:
        return _TYPICAL_MHZ[_grade(platform)]

    def nextpnr_options(self, platform: Any) -> list[str]:
        return [
            platform._nextpnr_device_options[platform.device],
            *("--package", platform._nextpnr_package_options[platform.package].upper()),
            *("--speed", platform.speed, "--lpf", "top.lpf", "--textcfg", "routed.txt"),
        ]

    def placer_options(self, platform: Any, top: JsonModule) -> list[str]:
        flip_flops = sum(cell["type"] == "TRELLIS_FF" for cell in top["cells"].values())
        # A 12F is placed as a 25F.
        if flip_flops > _CROWDED * max(self.capacities[platform.device].ff, SIZES["25F"].ff):
            return ["--placer", "static"]
        # Timing is weighted more than by default. A looser placement is quicker to legalise.
        return ["--placer-heap-timingweight", "30", "--placer-heap-beta", "0.65"]

    def pack(self, platform: Any, folder: Path, name: str) -> None:
        run_yowasp("ecppack", ["--compress", "routed.txt", name], folder)

    def describe(self, platform: Any | None) -> str:
        return f"{super().describe(platform)} of grade {_grade(platform)}"

    def set_speed(self, platform: Any, speed: int) -> None:
        if platform.device.startswith("LFE5UM5G") and speed != 8:
            super().set_speed(platform, speed)  # refuses the grade
        platform.speed = str(speed)

    def io_banks(self, platform: Any) -> dict[str, int]:
        return {ball: pad.bank for ball, pad in pads_of(platform).items()}

    def floorplan(self, top: JsonModule, device: str) -> None:
        fix_block_rams(top, device)

    def bare_platform(self, device: str, clocks: Sequence[str]) -> Any:
        devices = LatticeECP5Platform._nextpnr_device_options
        if device.upper() not in devices:
            raise InputError(f"--device {device}: no such ECP5; allowed: {', '.join(devices)}")
        balls = zip(clocks, _CLOCK_BALLS, strict=True)
        pins = [Resource(clock, 0, Pins(ball, dir="i")) for clock, ball in balls]
        part = {"device": device.upper(), "package": "BG381", "speed": "8"}
        return type("Chip", (LatticeECP5Platform,), {**part, "resources": pins, "connectors": []})()

    def kept_register(self, clock: Value, d: Value, q: Value, **attributes: str) -> Instance:
        labels = [("a", name, value) for name, value in attributes.items()]
        return Instance("TRELLIS_FF", *labels, a_keep=1, i_CLK=clock, i_LSR=0, i_DI=d, o_Q=q)


def _grade(platform: Any | None) -> str:
    """A platform's speed grade, or the fastest grade if there is no platform."""
    return str(platform.speed) if platform else "8"


ECP5 = Ecp5()
