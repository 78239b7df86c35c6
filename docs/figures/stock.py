# amaranth: UnusedElaboratable=no
"""Places an export with stock Yosys and nextpnr, for the table in reference/export.md.

It takes about a quarter of an hour, and leaves the last placement's slowest paths in build/stock.
"""

import json
import re
from pathlib import Path

from zonelight import load_panel
from zonelight.boards.export.export import export
from zonelight.boards.export.top import ExportedCore
from zonelight.boards.families.ecp5.output_registers import absorb_output_registers
from zonelight.boards.flow.flow import prepare
from zonelight.boards.flow.harness import Harness, bare_platform
from zonelight.boards.netlist.netlist import name_cells
from zonelight.boards.netlist.paths import describe_paths
from zonelight.toolchain import markdown
from zonelight.toolchain.tools import run_yowasp

ROOT = Path(__file__).parents[2]
PAGE, RESULTS = ROOT / "docs" / "reference/export.md", ROOT / "build" / "stock"
PANEL = load_panel("1080p", ["driver.chip=tlc5955", "video.pixels_per_clock=2"])
TARGET_MHZ = 148.5

# top.il has a register for every port. Its clocks keep their names, for top.lpf. The step `check`
# is left out, since it only renames cells, and `name_cells` does that better.
YOSYS = (
    "read_verilog zonelight.v; read_rtlil top.il; setattr -set keep 1 top/w:*_clk; "
    "synth_ecp5 -top top -run :check; delete t:$scopeinfo; blackbox =A:whitebox; "
    "write_json netlist.json"
)
NEXTPNR = (
    "--45k --package CABGA381 --speed 8 --lpf top.lpf --json netlist.json --timing-allow-fail "
    "--quiet --log nextpnr.log --report report.json --sdf delays.sdf"
)
TIMING_DRIVEN = "--placer-heap-timingweight 60 --placer-heap-critexp 4"


def synthesise() -> None:
    RESULTS.mkdir(parents=True, exist_ok=True)
    harness = Harness(ExportedCore(PANEL, "axi"), ["s_axis", "m_axis"])
    clocks = {"video": TARGET_MHZ, "system": PANEL.host.clock_mhz}
    files = export(PANEL, "axi") | prepare(bare_platform("LFE5U-45F"), harness, clocks)
    for name, text in files.items():
        (RESULTS / name).write_text(text)
    run_yowasp("yosys", ["-q", "-l", "yosys.log", "-p", YOSYS], RESULTS)
    netlist = json.loads((RESULTS / "netlist.json").read_bytes())
    name_cells(netlist["modules"]["top"], files["zonelight.v"], ["video_clk", "system_clk"])
    (RESULTS / "netlist.json").write_text(json.dumps(netlist))


def absorb() -> None:
    """Move the registers after the block RAMs and multipliers into those blocks."""
    netlist = json.loads((RESULTS / "netlist.json").read_bytes())
    absorb_output_registers(netlist["modules"]["top"])
    (RESULTS / "netlist.json").write_text(json.dumps(netlist))


def placed(options: str = "") -> list[str]:
    """Place and route the netlist, and return its clock rate and resource counts."""
    run_yowasp("nextpnr-ecp5", f"{NEXTPNR} {options}".split(), RESULTS)
    (RESULTS / "paths.txt").write_text(describe_paths((RESULTS / "delays.sdf").read_text()))
    report = json.loads((RESULTS / "report.json").read_bytes())
    (mhz,) = (clock["achieved"] for net, clock in report["fmax"].items() if "video_clk" in net)
    used = {cell: site["used"] for cell, site in report["utilization"].items()}
    counts = (used["TRELLIS_COMB"], used["TRELLIS_FF"], used["DP16KD"], used["MULT18X18D"])
    return [f"{mhz:.1f}", *map("{:,}".format, counts)]


def write_table(rows: list[list[str]]) -> None:
    head = ("Flow", "Video MHz", "LUT4s", "Flip-flops", "Block RAMs", "Multipliers")
    table = markdown.table(head, rows, figures=True)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"(<!-- stock -->\n\n)(?:\|.*\n)*", rf"\g<1>{table}", text), "utf-8")


if __name__ == "__main__":
    synthesise()
    rows = [["Stock tools", *placed()], [f"With `{TIMING_DRIVEN}`", *placed(TIMING_DRIVEN)]]
    absorb()
    rows.append(["Those options and Zonelight's register pass", *placed(TIMING_DRIVEN)])
    write_table(rows)
