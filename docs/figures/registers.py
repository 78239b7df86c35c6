"""Writes the tables at the end of registers.md from the blocks' own declarations."""

from pathlib import Path

from zonelight.host.design import register_map
from zonelight.spec.panel import load_panel
from zonelight.toolchain.registers import markdown

here = Path(__file__)
page = here.parents[1] / "reference/registers.md"
text = page.read_text(encoding="utf-8").partition("### `host`")[0]
panels = load_panel(here.with_suffix(".toml")), load_panel("hdr", {"boost.zone_limit": 0.8})
page.write_text(text + markdown(*map(register_map, panels)), "utf-8")
