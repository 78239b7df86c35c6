"""Maps the ASIC export to a 180 nm library and times it, for the table in how-to/asic.md.

It needs Debian's qflow-tech-osu018 and opensta, and takes a few minutes.
"""

import re
import shutil
from pathlib import Path

from zonelight import load_panel
from zonelight.boards.export.export import export
from zonelight.toolchain import markdown
from zonelight.toolchain.tools import run, run_yowasp, system_tool

ROOT = Path(__file__).parents[2]
PAGE, RESULTS = ROOT / "docs" / "how-to/asic.md", ROOT / "build" / "asic"
LIBRARY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")

TIMED = "strash;dch;map,-G,250;topo;buffer,-p,-N,8;upsize;dnsize"
"""ABC's commands, with commas for spaces: map for speed, then buffer and size."""

# The registers are named before flattening, because the constraints find them by name.
# Without -liberty_args, the Yosys from PyPI stops while it caches the library.
SYNTHESIS = """
read_liberty -lib cells.lib; read_verilog -lib zonelight_memories.v; read_verilog {sources}
synth -noabc -top {top} -run :fine; memory_map; techmap; opt_expr
rename -wire -suffix _reg t:$_*DFF*; flatten; opt -fast -purge
dfflibmap -liberty cells.lib
abc -liberty cells.lib -liberty_args -w -constr loads.txt -script +{abc}
setundef -zero; splitnets; opt_clean -purge; delete t:$scopeinfo
tee -o area.txt stat -liberty cells.lib; write_verilog -noattr -noexpr -simple-lhs netlist.v
"""


def synthesise(folder: Path, top: str, sources: str, abc: str) -> None:
    """Write netlist.v, and a stand-in for each memory: a flip-flop on every pin."""
    shutil.copy(LIBRARY, folder / "cells.lib")
    # ABC does not see the flip-flops, and buffers their outputs only if a driving cell is set.
    (folder / "loads.txt").write_text("set_driving_cell INVX1\nset_load 10\n")
    (folder / "synthesis.ys").write_text(SYNTHESIS.format(top=top, sources=sources, abc=abc))
    run_yowasp("yosys", ["-q", "synthesis.ys"], folder)
    memories = (folder / "zonelight_memories.v").read_text()
    headers = re.findall(r"^module (\w+) \((.*?)\);", memories, re.MULTILINE | re.DOTALL)
    (folder / "stand_ins.v").write_text("".join(stand_in(*header) for header in headers))


def stand_in(module: str, header: str) -> str:
    ports = re.findall(r"(input|output) (?:reg )?(\[(\d+):0\] )?(\w+)", header)
    lines = [f"module {module} ({', '.join(port[-1] for port in ports)});"]
    lines += [f"{direction} {bits}{name};" for direction, bits, _, name in ports]
    for direction, bits, top, name in ports:
        clock, pin = re.sub("[a-z]+$", "clk", name), "D" if direction == "input" else "Q"
        nets = [f"{name}[{n}]" for n in range(int(top) + 1)] if bits else [name] * (name != clock)
        lines += [
            f"DFFPOSX1 {name}_{n} (.CLK({clock}), .{pin}({it}));" for n, it in enumerate(nets)
        ]
    return "\n".join([*lines, "endmodule\n"])


def analyse(folder: Path, top: str, commands: str) -> str:
    """Run OpenSTA commands on the netlist, and return their output."""
    start = "read_liberty cells.lib\nread_verilog stand_ins.v\nread_verilog netlist.v\n"
    (folder / "timing.tcl").write_text(f"{start}link_design {top}\n{commands}\n")
    return run("sta", [system_tool("sta", "opensta"), "-no_splash", "-exit", "timing.tcl"], folder)


def measure() -> list[str]:
    """Export, map and time the core, and return the table's row."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    files = export(load_panel("1080p", ["driver.chip=tlc5955"]), "parallel", asic=True)
    for name, text in files.items():
        (RESULTS / name).write_text(text)
    synthesise(RESULTS, "zonelight", "zonelight.v", TIMED)

    periods = dict(re.findall(r"-name (\w+) -period (\S+)", files["zonelight.sdc"]))
    paths = "report_checks -from [get_clocks {0}] -to [get_clocks {0}] -digits 3\n"
    commands = "source zonelight.sdc\n" + "".join(map(paths.format, periods))
    (RESULTS / "paths.txt").write_text(report := analyse(RESULTS, "zonelight", commands))
    slacks = zip(periods.values(), re.findall(r"(\S+) +slack", report), strict=True)
    rates = [f"{1000 / (float(period) - float(slack)):.0f}" for period, slack in slacks]

    area = (RESULTS / "area.txt").read_text()
    square_mm = float(re.search(r"Chip area .*: (\S+)", area)[1]) / 1e6
    flip_flops = sum(map(int, re.findall(r"(\d+) +\S+ +DFF", area)))
    bits = re.findall(r"- (\S+) R[AO]M bits", files["memories.md"])
    return [f"{square_mm:.2f}", f"{flip_flops:,}", *bits, *rates]


if __name__ == "__main__":
    head = ("Logic, mm²", "Flip-flops", "RAM bits", "ROM bits", "Video MHz", "System MHz")
    table = markdown.table(head, [measure()], figures=True)
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"(<!-- library -->\n\n)(?:\|.*\n)*", rf"\g<1>{table}", text), "utf-8")
