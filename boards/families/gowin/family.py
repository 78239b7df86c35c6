"""The GW2A-18 as a family: its synthesis, its tools and its fabric."""

import sys
from pathlib import Path
from typing import Any

from amaranth.vendor import GowinPlatform

from ....constraints.budget import Resources
from ....toolchain.tools import run
from ..family import Fabric, Family
from .delays import complete_delays

CHIPS = ("GW2A-18", "GW2A-18C")
"""As a platform's `family` names them."""


def with_device(platform: Any) -> Any:
    """A platform class that has a `device`. Amaranth gives Gowin's none."""
    if not issubclass(platform, GowinPlatform):
        return platform
    return type(platform.__name__, (platform,), {"device": platform.family})


def _pack(platform: Any, folder: Path, name: str) -> None:
    options = ["--device", platform.family, "--sspi_as_gpio", "--compress", "--output", name]
    command = [sys.executable, "-P", "-m", "apycula.gowin_pack", *options, "routed.txt"]
    run("gowin_pack", command, folder)


_SYNTH = "synth_gowin -family gw2a -nowidelut -nodsp -top {top}"

GOWIN = Family(
    synthesis=(
        f"{_SYNTH} -run :coarse; "
        "proc; flatten; opt_expr; opt_clean; opt -nodffe -nosdff; "
        "opt; wreduce; peepopt; opt_clean; "
        # Yosys would use three sizes of multiplier. One is counted, timed and simulated.
        "techmap -map +/mul2dsp.v -D DSP_NAME=$__MUL18X18 -D DSP_A_MAXWIDTH=18 "
        "-D DSP_B_MAXWIDTH=18 -D DSP_A_MINWIDTH=2 -D DSP_B_MINWIDTH=2; "
        "chtype -set $mul t:$__soft_mul; techmap -map +/gowin/dsp_map.v; "
        f"{_SYNTH} -run coarse:map_ram; "
        # A carry chain takes the sites of flip-flops, which run out first, so short ones are logic.
        "techmap t:$alu r:Y_WIDTH<12 %i; "
        f"{_SYNTH} -run map_ram:map_cells; "
        # The step map_cells, without its renaming.
        "techmap -map +/gowin/cells_map.v; opt_lut_ins -tech gowin; "
        "setundef -undriven -params -zero; "
        "hilomap -singleton -hicell VCC V -locell GND G; clean"
    ),
    nextpnr="nextpnr-himbaechel-gowin",
    device_options=lambda platform: [
        *("--device", platform.part, "--vopt", f"family={platform.family}"),
        *("--vopt", "cst=top.cst", "--sdc", "top.sdc", "--write", "routed.txt"),
        # Boards use the pins of the slave SPI port, through which they are never configured.
        *("--vopt", "sspi_as_gpio"),
        # The placer does not see that a lone flip-flop takes a LUT's site. At its usual density,
        # it takes twenty times as long to find room for them.
        *("--placer-heap-beta", "0.5"),
    ],
    constraints="top.cst",
    clock_file="top.sdc",
    clock_constraint="create_clock -period {ns:.3f} [get_nets {net}]",
    pin_attributes={"IO_TYPE": "LVCMOS33"},
    pack=_pack,
    bitstream="zonelight.fs",
    cells={
        "LUT": Resources(lut=1),
        "ALU": Resources(lut=1),
        "RAM16SDP": Resources(lut=6),
        "DFF": Resources(ff=1),
        **dict.fromkeys(("SP", "DP", "SDP"), Resources(bram=1)),
        "MULT18X18": Resources(dsp=1),
    },
    lut_sites={"LUT4": 1, "ALU": 1, "RAM16SDP4": 6},
    fabric=Fabric(
        block_rams=((1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512)),
        small_ram=(4, 16),
        small_ram_cost=4,
        block_cost=128,
        absorbs=False,
        multiplier_bits=18,
        luts={"sum": 1, "test": 0.4, "gate": 0.1, "choice": 0.7, "load": 0.1, "small_ram": 6.7},
        flip_flops=0.96,
        packing=(1, 0.65),
        two_port_bits=18,
    ),
    complete_delays=complete_delays,
)
