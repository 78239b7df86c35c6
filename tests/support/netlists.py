"""Synthesises a component with a family's script and netlist passes, as a build would."""

import json

from zonelight.boards.netlist.netlist import LOGIC, name_cells
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_verilog


def refined(component, family, folder):
    """The Yosys JSON module that nextpnr would be given."""
    verilog = to_verilog(component, LOGIC)
    (folder / f"{LOGIC}.v").write_text(verilog)
    script = f"read_verilog -nomem2reg {LOGIC}.v; {family.script(LOGIC)}"
    run_yowasp("yosys", ["-q", "-p", script], folder)
    top = json.loads((folder / "netlist.json").read_bytes())["modules"][LOGIC]
    name_cells(top, verilog, [])
    for refine in family.refinements:
        refine(top)
    return top
