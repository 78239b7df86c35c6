"""Writes the tables at the end of registers.md from the blocks' own declarations."""

from pathlib import Path

from zonelight.host.design import register_map
from zonelight.spec.catalogue import all_blocks, all_stages
from zonelight.spec.panel import load_panel
from zonelight.spec.register_map import RegisterMap, free_ranges
from zonelight.toolchain.registers import markdown

HERE = Path(__file__)
PAGE = HERE.parents[1] / "reference/registers.md"


def designs() -> list[RegisterMap]:
    """Three designs with most blocks, and for any other stage `1080p` with its example keys."""
    panels = load_panel(HERE.with_suffix(".toml")), load_panel("hdr", {"boost.zone_limit": 0.8})
    maps = [register_map(panel) for panel in (*panels, load_panel("cluster"))]
    for spec in all_stages():
        if not any(spec.name in registers.blocks for registers in maps):
            maps.append(register_map(load_panel("1080p", spec.example)))
    return maps


def free_addresses() -> str:
    ranges = (f"0x{it.start:04X}\N{EN DASH}0x{it[-1]:04X}" for it in free_ranges(all_blocks()))
    return f"## Free addresses\n\nNo block reserves these bytes: {', '.join(ranges)}.\n"


def page() -> str:
    text = PAGE.read_text(encoding="utf-8").partition("### `host`")[0]
    return f"{text}{markdown(*designs())}\n{free_addresses()}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
