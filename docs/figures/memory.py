"""Rewrites the memory tables of performance.md by counting the designs' RAMs, without synthesis."""

import re
from collections import Counter
from functools import cache
from pathlib import Path

from zonelight.boards.catalogue import panel_with
from zonelight.boards.families import ECP5
from zonelight.boards.flow.estimate import census, priced
from zonelight.constraints import core
from zonelight.rtl.top import Controller
from zonelight.toolchain import markdown

PAGE = Path(__file__).parents[1] / "reference/performance.md"
PRESETS = ("1080p", "2160p120")
NO_HISTOGRAMS = "statistics.histograms=false"

BY_ZONE = {
    "core.statistics.tally.totals": "Nine pixel counts for the host, and a row of running totals",
    "core.need.states": "Per sub-area: the level with 3 fraction bits, a 4-bit timer, 3 flags",
    "core.prediction.states0": "Per sub-area: the predicted level, 3 bits of highlight size, "
    "4 of black and 8 of activity",
    "core.solver.light_demand.demands": "Per sub-area: the net light demand",
    "core.solver.duty_step.leds": "The solver's duty, and a 38-bit gradient",
    "core.patterns.duties.entries": "The largest duty that a pattern requested",
    "core.temporal.duties": "The smoothed duty",
    "core.field.nodes.leds": "The LED's emitted light",
    "backlight.capture.store.ram": "The next drive code, on the video clock",
    "backlight.timing.ramp.sweeper.planes": "The ramp's new and previous targets, and the "
    "progress of the LED and of its neighbourhood",
    "backlight.scheduler.store.ram": "The drive code sent to the chips",
    "backlight.driver": "The table `driver.map`",
}
"""What each RAM that grows with the zones holds, by its path."""

GRIDS = ((32, 18), (64, 36), (96, 60))


@cache
def modules(preset: str, *keys: str) -> tuple[int, dict[str, Counter[str]]]:
    """A controller's number of zones, and the count of RAM bits and cells in each module."""
    panel = panel_with(core.SETTINGS, preset, list(keys))
    return panel.zones, census(Controller(panel), ECP5)


def stored(preset: str, *keys: str) -> Counter[str]:
    """The bits of every RAM. Tables have no names, and count as the module that reads them."""
    bits = Counter[str]()
    for path, found in modules(preset, *keys)[1].items():
        bits[re.sub(r"\.cells\w+$", "", path)] += found["stored"]
    return bits


def bits_per_zone(preset: str) -> dict[str, int]:
    return {path: stored(preset)[path] // modules(preset)[0] for path in BY_ZONE}


def other_bits(preset: str, *keys: str) -> int:
    return sum(bits for path, bits in stored(preset, *keys).items() if path not in BY_ZONE)


def zone_table() -> str:
    bits = [bits_per_zone(preset) for preset in PRESETS]
    rows = [[f"`{path}`", what, *(it[path] for it in bits)] for path, what in BY_ZONE.items()]
    rows.append(["Total", "", *(sum(it.values()) for it in bits)])
    return markdown.table(["RAM", "Contents for one zone", *(f"`{it}`" for it in PRESETS)], rows)


def block_table() -> str:
    def blocks(preset: str, *keys: str) -> int:
        return priced(modules(preset, *keys)[1].values(), ECP5).bram

    rows = []
    for columns, lines in GRIDS:
        grid = "1080p", f"backlight.columns={columns}", f"backlight.rows={lines}"
        rows.append(
            [f"`1080p`, {columns * lines:,} zones", blocks(*grid), blocks(*grid, NO_HISTOGRAMS)]
        )
    rows.append(
        ["`2160p120`", blocks("2160p120", "statistics.histograms=true"), blocks("2160p120")]
    )
    return markdown.table(["Panel", "With histograms", "Without"], rows, figures=True)


if __name__ == "__main__":
    text = PAGE.read_text(encoding="utf-8")
    for name, table in (("zone", zone_table()), ("blocks", block_table())):
        text = re.sub(rf"(<!-- {name} -->\n\n)(?:\|.*\n)*", rf"\g<1>{table}", text)
    PAGE.write_text(text, encoding="utf-8")
