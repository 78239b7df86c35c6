"""The families of FPGAs for which bitstreams are built. Gowin's has a folder of its own."""

from typing import Any

from amaranth.vendor import GowinPlatform, LatticeECP5Platform, LatticeICE40Platform

from ...constraints.budget import Resources
from ...spec.errors import InputError
from ...toolchain.tools import run_yowasp
from ..netlist.comparisons import AS_SUBTRACTIONS
from ..netlist.fan_out import copy_busy_luts
from .ecp5.carry_chains import rebuild_carry_chains
from .ecp5.output_registers import absorb_output_registers
from .ecp5.shared_blocks import share_blocks
from .family import Fabric, Family
from .gowin.family import CHIPS, GOWIN

_WIDE_RAM = 96

ECP5 = Family(
    synthesis=(
        "synth_ecp5 -nowidelut -top {top} -run :coarse; "
        "proc; flatten; opt_expr; opt_clean; opt -nodffe -nosdff; wreduce; opt_clean; "
        # Short sums and comparisons take fewer LUTs as logic than in a carry chain, and so do
        # those with a constant. Longer ones would be too slow that way.
        "select -set tests t:$lt t:$le t:$gt t:$ge %u %u %u; "
        "select -set varying @tests %ci1:+[B] w:* %i %co1:+[B]; "
        "alumacc @tests r:A_WIDTH<=6 r:B_WIDTH<=6 %i %i @tests @varying %d r:A_WIDTH<=14 %i %u; "
        "alumacc t:$add t:$sub %u r:Y_WIDTH<=7 %i; techmap t:$alu; "
        f"{AS_SUBTRACTIONS}"
        "synth_ecp5 -nowidelut -top {top} -run coarse:map_ram; "
        # Yosys would make a row of histograms of LUTs: 130 for each block RAM that it saves.
        f'setattr -set ram_style "block" t:$mem_v2 r:WIDTH>={_WIDE_RAM} r:SIZE>16 %i %i; '
        "synth_ecp5 -nowidelut -top {top} -run map_ram:check"
    ),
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
    pack=lambda _, folder, name: run_yowasp("ecppack", ["--compress", "routed.txt", name], folder),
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
    lut_sites={"TRELLIS_COMB": 1},  # with the two that the write port of a small RAM takes up
    fabric=Fabric(
        block_rams=((1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512)),
        small_ram=(4, 16),
        small_ram_cost=4,
        block_cost=128,
        absorbs=True,
        multiplier_bits=18,
        luts={
            "sum": 0.98,
            "test": 0.42,
            "gate": 0.08,
            "choice": 0.7,
            "load": 0.09,
            "small_ram": 6.7,
        },
        flip_flops=0.96,
        packing=(1, 0),
        wide_ram=_WIDE_RAM,
        two_port_bits=18,
    ),
    refinements=(absorb_output_registers, share_blocks, rebuild_carry_chains, copy_busy_luts),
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
    pack=lambda _, folder, name: run_yowasp("icepack", ["routed.txt", name], folder),
    bitstream="zonelight.bin",
    cells={
        "SB_LUT4": Resources(lut=1),
        "SB_DFF": Resources(ff=1),
        "SB_RAM40_4K": Resources(bram=1),
        "SB_MAC16": Resources(dsp=1),
    },
    lut_sites={"ICESTORM_LC": 1},
    fabric=Fabric(
        block_rams=((2, 2048), (4, 1024), (8, 512), (16, 256)),
        small_ram=(1, 1),
        small_ram_cost=1,
        block_cost=64,
        absorbs=False,
        multiplier_bits=16,
        luts={"sum": 0.91, "test": 0, "gate": 0, "choice": 0.62, "load": 0.68, "small_ram": 0},
        flip_flops=0.86,
        packing=(1, 0.65),
    ),
)


def family_of(platform: Any) -> Family:
    if isinstance(platform, LatticeICE40Platform):
        return ICE40
    if isinstance(platform, LatticeECP5Platform) and platform.family == "ecp5":
        return ECP5
    if isinstance(platform, GowinPlatform) and platform.family in CHIPS:
        return GOWIN
    raise InputError(
        f"{type(platform).__name__}: bitstreams are built for ECP5, iCE40 and GW2A-18 only; "
        "`zonelight export` writes the core for other tools"
    )
