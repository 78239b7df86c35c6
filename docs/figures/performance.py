"""Builds what performance.md lists, and rewrites its tables. It takes about an hour.

Results are kept in build/performance, and a build that has one there is not run again. Names on
the command line run only those builds.
"""

import json
import re
import sys
import warnings
from pathlib import Path

from zonelight import Core, cli
from zonelight.boards.catalogue import board_panel, find_board, panel_with
from zonelight.boards.families import ECP5
from zonelight.boards.flow.estimate import census, estimate, priced
from zonelight.constraints import core
from zonelight.rtl.top import Controller
from zonelight.toolchain import markdown

ROOT = Path(__file__).parents[2]
PAGE, RESULTS = ROOT / "docs" / "reference/performance.md", ROOT / "build" / "performance"
EVERYTHING = "everything.toml"

CORES = {"1080p": "LFE5U-25F", "lean.toml": "LFE5U-12F", "hdr": "LFE5U-45F", "cluster": "LFE5U-25F"}
"""Presets and examples that `zonelight build core` places, at speed grade 8."""

BOARDS = {
    "ulx3s": "LFE5U-85F-6",
    "ecpix5": "LFE5UM5G-85F-8",
    "ecpix5_tcon": "LFE5UM5G-85F-8",
    "icebreaker": "iCE40UP5K",
    "tang_primer_20k": "GW2A-18C",
}
BUILDS = {name: f"{device}-8" for name, device in CORES.items()} | BOARDS


def zones(columns: int, rows: int) -> list[str]:
    return ["1080p", f"backlight.columns={columns}", f"backlight.rows={rows}"]


ESTIMATED = {
    "`1080p`, 30 zones": zones(6, 5),
    "`1080p`, 576 zones": ["1080p"],
    "`1080p`, 2,304 zones": zones(64, 36),
    "`1080p`, 5,760 zones": zones(96, 60),
    "`1080p`, 2 pixels per clock": ["1080p", "video.pixels_per_clock=2"],
    "`1080p`, limited range": ["1080p", "video.range=limited"],
    "`1080p`, dithered to 6 bits": ["1080p", "panel.output_bits=6"],
    "`1080p`, long tail": [
        "1080p",
        "backlight.spread_shape=long-tail",
        "backlight.spread_width=1.7",
    ],
    "`1080p`, from 48 Hz": ["1080p", "video.min_refresh=48"],
    "`2160p`": ["2160p"],
    "`edge-lit`": ["edge-lit"],
    "`rgb`": ["rgb"],
    "[everything](../../examples/everything.toml)": [EVERYTHING],
}


def result(name: str, file: str) -> Path | None:
    """The file of a build that passed, or else the one in its subfolder `failed`."""
    return max((RESULTS / name).rglob(file), default=None)


def source(name: str) -> str:
    return str(ROOT / "examples" / name) if name.endswith(".toml") else name


def controller(name: str, *keys: str) -> Controller:
    return Controller(panel_with(core.SETTINGS, source(name), list(keys)))


def table(header: str, rows: list[list[object]]) -> str:
    cells = [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in rows]
    return markdown.table(header.split(";"), cells, figures=True)


def routed(name: str) -> list[object]:
    panel = controller(name).panel if name in CORES else board_panel(find_board(name))
    summary = json.loads(result(name, "summary.json").read_text())
    required, achieved = summary["clocks"]["video"].values()
    clock = f"{achieved:.1f}" if achieved >= required else f"**{achieved:.1f}, missed**"
    counts = [summary[kind] for kind in ("lut", "ff", "bram", "dsp")]
    return [f"`{name}`", BUILDS[name], f"{required:.4g}", clock, *counts, Core(panel).latency]


def parts() -> list[list[object]]:
    """A row for each block: as synthesised if the default build has it, and else as estimated."""
    rows = map(str.split, result(core.PANEL, "resources.txt").read_text().splitlines()[1:])
    found = {block: ["default", *map(int, counts)] for block, *counts in rows}
    modules = census(controller(EVERYTHING), ECP5)
    for name in {".".join(path.split(".")[: 1 + path.startswith("core.")]) for path in modules}:
        inside = (counts for path, counts in modules.items() if f"{path}.".startswith(f"{name}."))
        found.setdefault(name, ["optional", *priced(inside, ECP5)])
    named = (n for n in found.keys() - {"core", "total"} if re.fullmatch(r"(core\.)?[a-z_]+", n))
    return [[f"`{name}`", *found[name]] for name in sorted(named) if found[name][1] >= 50]


def tables() -> dict[str, str]:
    counts = "LUT4s;Flip-flops;Block RAMs;Multipliers"
    sizes = [[title, *estimate(controller(*words), ECP5)] for title, words in ESTIMATED.items()]
    clocks = "Required MHz;Reached MHz"
    return {
        "routed": table(f"Build;FPGA;{clocks};{counts};Latency", [*map(routed, BUILDS)]),
        "scaling": table(f"Configuration;{counts}", sizes),
        "parts": table(f"Part;Built;{counts}", parts()),
    }


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* created but never used")
    for name in sys.argv[1:] or BUILDS:
        if not result(name, "resources.txt"):
            alone = ["core", "--panel", source(name), "--device", CORES.get(name, ""), "--speed=8"]
            cli.main(["build", *(alone if name in CORES else [name]), "--out", str(RESULTS / name)])
    if not sys.argv[1:]:
        text = PAGE.read_text(encoding="utf-8")
        for name, rows in tables().items():
            text = re.sub(rf"(<!-- {name} -->\n\n)(?:\|.*\n)*", rf"\g<1>{rows}", text)
        PAGE.write_text(text, encoding="utf-8")
