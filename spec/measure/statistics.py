"""The constants and registers of the statistics stage, which measures zones and sub-areas."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..blocks import Member, Reading, Setting
from ..evidence import Evidence, Varies
from ..grid import zone_grid
from ..lib.curves import level_curve
from ..panel import Panel
from ..stage import Path, StageSpec, State
from .near_black import CODE_BITS, near_black_code

HIGHLIGHT_BITS = 5
"""A sub-area's *highlight pixels* have levels that share this many top bits with its maximum."""

MAX_HIGHLIGHT_PIXELS = 255
"""The count of highlight pixels saturates at this value."""


class Counted(NamedTuple):
    """Which of a zone's pixel counts are built. A count that nothing reads is not, and is 0."""

    dark: bool
    middle: bool
    bright: bool
    above: bool


def counted(panel: Panel) -> Counted:
    """The counts that the host, halo control or mode `curve` reads on this panel."""
    host, halo = panel.statistics.histograms, panel.halo.mode != "off"
    return Counted(host, halo, host or halo, host or "curve" in panel.modes)


def words_per_zone(panel: Panel) -> int:
    """The words that each zone has in the register `counts`: dark, bright, and one per bin edge.

    The number is padded to a power of two, so that the top bits of an address are the zone.
    """
    return 1 << (len(panel.statistics.bin_edges) + 1).bit_length()


def _registers(panel: Panel) -> Sequence[Member]:
    section, bits = panel.statistics, panel.lcd.bits
    if section.dark >= section.bright:
        key = "statistics.dark" if "statistics.dark" in panel.origins else "statistics.bright"
        panel.refuse(key, f"dark ({section.dark}) must be below bright ({section.bright})")
    for before, edge in pairwise(section.bin_edges):
        if edge <= before:
            panel.refuse("statistics.bin_edges", f"must rise, but {edge} follows {before}")
    # A pixel counts as black if it is darker than the LCD's leakage at a quarter of full light.
    black = int(panel.max_code * level_curve(panel).signal(panel.leak / 4))
    limits = [
        Setting("dark", bits, panel.code(section.dark), "Highest level that counts as dark."),
        Setting("bright", bits, panel.code(section.bright), "Lowest level that counts as bright."),
    ]
    counts = Reading(
        "counts",
        int(zone_grid(panel).areas.max()).bit_length(),
        "Per zone, padded to a power of two: dark pixels, bright pixels, then the pixels "
        "at or above each bin edge.",
        depth=panel.zones * words_per_zone(panel),
    )
    edges = [
        Setting(f"edge_{n}", bits, panel.code(edge), f"Lowest level of bin {n + 1}.")
        for n, edge in enumerate(section.bin_edges)
    ]
    doc = "Highest code of a sub-pixel that the solver counts as near-black, for leakage."
    near_black = (
        [Setting("shade", CODE_BITS, near_black_code(panel), doc, since=2)] if panel.hdr else []
    )
    return [
        *limits * counted(panel).bright,
        Setting(
            "black", bits, black, "Highest level that the solver counts as black, for leakage."
        ),
        *[counts] * section.histograms,
        *edges * counted(panel).above,
        *near_black,
    ]


def _offsets(panel: Panel) -> dict[str, int]:
    """The registers' offsets. Released designs that lack `dark` and `bright` have `black` first."""
    return {
        "dark": 0x00,
        "bright": 0x04,
        "black": 0x08 if counted(panel).bright else 0x00,
        "counts": 0x0C,
        **{f"edge_{n}": 0x10 + 4 * n for n in range(31)},
        "shade": 0xA0,
    }


STATISTICS_STAGE = StageSpec(
    name="statistics",
    doc="Measures zones and sub-areas. A pixel's level is its largest colour.",
    registers=_registers,
    base=0x0A00,
    size=0xC0,
    offsets=_offsets,
    since=1,
    path=Path.MEASURE,
    state=State.NONE,
    evidence=lambda panel: Evidence({"the measurement": Varies("statistics")}),
)
