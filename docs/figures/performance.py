# amaranth: UnusedElaboratable=no
"""Builds what performance.md lists, and rewrites its tables. It takes about an hour.

Results are kept in build/performance, and a build that has one there is not run again. Names on
the command line run only those builds.
"""

import json
import re
import sys
from pathlib import Path
from typing import NamedTuple

from zonelight import Core, cli
from zonelight.boards.catalogue import board_panel, find_board, panel_with
from zonelight.boards.designs import core_design
from zonelight.boards.flow import synthesise
from zonelight.boards.harness import bare_ecp5
from zonelight.constraints import core
from zonelight.toolchain import markdown

ROOT = Path(__file__).parents[2]
PAGE, RESULTS = ROOT / "docs" / "performance.md", ROOT / "build" / "performance"
EVERYTHING = str(ROOT / "examples" / "everything.toml")


class Build(NamedTuple):
    title: str
    panel: str = "1080p"
    keys: tuple[str, ...] = ()
    device: str = "LFE5U-25F"
    speed: int = 8
    seed: int = 1


def zones(columns: int, rows: int) -> Build:
    keys = f"backlight.columns={columns}", f"backlight.rows={rows}"
    return Build(f"`1080p`, {columns * rows:,} zones", keys=keys)


ROUTED = {
    "1080p": Build("`1080p`"),
    "2160p": Build("`2160p`", "2160p", device="LFE5U-85F"),
    "everything": Build("[everything](../examples/everything.toml)", EVERYTHING, (), "LFE5U-45F"),
}
BOARDS = {"ulx3s": "LFE5U-85F-6", "ecpix5": "LFE5UM5G-85F-8", "icebreaker": "iCE40UP5K"}
SYNTHESISED = {
    "30": zones(6, 5),
    "1080p": zones(32, 18),
    "2304": zones(64, 36),
    "5760": zones(96, 60),
    "edge-lit": Build("`edge-lit`", "edge-lit"),
    "rgb": Build("`rgb`", "rgb"),
}


def result(name: str, file: str) -> Path | None:
    """The file of a build that passed, or else the one in its subfolder `failed`."""
    return max((RESULTS / name).rglob(file), default=None)


def run(name: str) -> None:
    out = ["--out", str(RESULTS / name)]
    if name in BOARDS:
        cli.main(["build", name, *out])
    elif build := ROUTED.get(name):
        chip = ["--device", build.device, "--speed", str(build.speed), "--seed", str(build.seed)]
        keys = [word for key in build.keys for word in ("--set", key)]
        cli.main(["build", "core", "--panel", build.panel, *keys, *chip, *out])
    else:
        build = SYNTHESISED[name]
        panel = panel_with(core.SETTINGS, build.panel, list(build.keys))
        (RESULTS / name).mkdir(parents=True, exist_ok=True)
        synthesise(core_design(panel, bare_ecp5(build.device), {}), RESULTS / name)


def table(header: str, rows: list[list[object]]) -> str:
    cells = [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in rows]
    return markdown.table(header.split(";"), cells, figures=True)


def routed(name: str) -> list[object]:
    if name in BOARDS:
        title, chip, panel = f"`{name}`", BOARDS[name], board_panel(find_board(name))
    else:
        build = ROUTED[name]
        title, chip = build.title, f"{build.device}-{build.speed}"
        panel = panel_with(core.SETTINGS, build.panel, list(build.keys))
    summary = json.loads(result(name, "summary.json").read_text())
    required, achieved = summary["clocks"]["video"].values()
    clock = f"{achieved:.1f}" if achieved >= required else f"**{achieved:.1f}, missed**"
    counts = [summary[kind] for kind in ("lut", "ff", "bram", "dsp")]
    return [title, chip, f"{required:g}", clock, *counts, Core(panel).latency]


def blocks(name: str) -> dict[str, list[int]]:
    rows = map(str.split, result(name, "resources.txt").read_text().splitlines()[1:])
    return {block: [int(count) for count in counts] for block, *counts in rows}


def tables() -> dict[str, str]:
    counts = "LUT4s;Flip-flops;Block RAMs;Multipliers"
    plain, full = blocks("1080p"), blocks("everything")
    parts = [b for b in full if re.fullmatch(r"(core\.)?[a-z]+", b) and full[b][0] >= 50]
    return {
        "routed": table(
            f"Configuration;FPGA;Needs MHz;Reaches;{counts};Latency",
            [routed(name) for name in [*ROUTED, *BOARDS]],
        ),
        "scaling": table(
            f"Configuration;{counts}",
            [[build.title, *blocks(name)["total"]] for name, build in SYNTHESISED.items()],
        ),
        "parts": table(
            f"Part;Built;{counts}",
            [
                [
                    f"`{part}`",
                    "in `1080p`" if part in plain else "on request",
                    *plain.get(part, full[part]),
                ]
                for part in parts
                if part not in ("core", "total")
            ],
        ),
    }


if __name__ == "__main__":
    for name in sys.argv[1:] or [*ROUTED, *BOARDS, *SYNTHESISED]:
        if not result(name, "resources.txt"):
            run(name)
    if not sys.argv[1:]:
        text = PAGE.read_text(encoding="utf-8")
        for name, rows in tables().items():
            text = re.sub(rf"(<!-- {name} -->\n\n)(?:\|.*\n)*", rf"\g<1>{rows}", text)
        PAGE.write_text(text, encoding="utf-8")
