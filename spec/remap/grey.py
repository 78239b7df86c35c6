"""The specification of grey-level compensation, which evens out large areas of an uneven panel.

The picture is divided into `bands` by `bands` *tiles*, and the mode groups the tiles into
*regions*. A region's mean grey falls into one of 16 intervals, which selects the *correction* that
is added to its pixels. A correction is exact at the centres of the region's tiles, and is
interpolated between them. See docs/theory/uniformity.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..blocks import Member, Table
from ..evidence import Differs, Evidence
from ..formats import RATE, Floats, Ints
from ..grid import Cuts, Grid
from ..lib.levels import mode_setting, noise_setting
from ..panel import Panel
from ..panel.description import MIN_CELL
from ..panel.sections.curves import GREY_MODES
from ..stage import Path, StageSpec, State

INTERVAL_BITS = 4
INTERVALS = 1 << INTERVAL_BITS
HEADER = tuple(f"a{interval + 1}" for interval in range(INTERVALS))

CORRECTION_FRACTION = 4
"""The bits of fraction in a correction, whose unit is one code."""

MAX_CORRECTION = 127
"""The largest correction, in levels of the 8-bit scale."""

PHASE_FRACTION = 20
DEFAULT_BANDS = 8

SIDES = ("top", "bottom", "left", "right", "centre")
"""The regions of the mode `sides`, in the table's order. The corners belong to top and bottom."""


@dataclass(frozen=True)
class Blend:
    """Where each pixel along one axis lies between the centres of two tiles.

    A pixel's *phase* is its position in tiles, with PHASE_FRACTION bits of fraction. The phase is 1
    at the centre of the first tile.
    """

    cuts: Cuts

    @property
    def step(self) -> int:
        """The increase of the phase from one pixel to the next."""
        return round((self.cuts.parts << PHASE_FRACTION) / self.cuts.pixels)

    @property
    def phases(self) -> Ints:
        first = (self.step + (1 << PHASE_FRACTION)) // 2
        return first + self.step * np.arange(self.cuts.pixels)

    @property
    def tiles(self) -> tuple[Ints, Ints]:
        """The tiles before and after each pixel.

        Beyond the outermost centres, both are the same.
        """
        centres_passed = self.phases >> PHASE_FRACTION
        return np.maximum(centres_passed - 1, 0), np.minimum(centres_passed, self.cuts.parts - 1)

    @property
    def weights(self) -> Ints:
        """The weight of the tile after each pixel, as a RATE."""
        return (self.phases >> PHASE_FRACTION - RATE.shift) % RATE.one


def tile_grid(panel: Panel) -> Grid:
    """The grid of tiles. More bands than the panel has pixels for are refused."""
    most, least = min(
        (panel.lcd.width // panel.narrowest_cell, panel.narrowest_cell),
        (panel.lcd.height // MIN_CELL, MIN_CELL),
    )
    bands = panel.grey.bands or min(DEFAULT_BANDS, most)
    if bands > most:
        cause = f"{bands} bands are under {least} pixels each; allowed: at most {most}"
        panel.refuse("grey.bands", cause)
    if bands < 3 and panel.grey.mode == "sides":
        panel.refuse("grey.bands", f'{bands} leaves no centre; grey.mode = "sides" needs 3 or more')
    return Grid(Cuts(panel.lcd.height, bands), Cuts(panel.lcd.width, bands))


def region_map(mode: int, bands: int) -> Ints:
    """The region of each tile, for a value of the mode register."""
    row, column = np.indices((bands, bands))
    edges = [row == 0, row == bands - 1, column == 0, column == bands - 1]
    maps = {"rows": row, "columns": column, "sides": np.select(edges, range(4), default=4)}
    return {GREY_MODES.index(name): map_ for name, map_ in maps.items()}.get(mode, 0 * row)


def panel_regions(panel: Panel) -> Ints:
    """The region of each tile, in the panel file's mode."""
    return region_map(GREY_MODES.index(panel.grey.mode), tile_grid(panel).y.parts)


def table_rows(panel: Panel) -> int:
    """The number of regions in the table, which is enough for any mode that a host may choose."""
    return max(tile_grid(panel).y.parts, len(SIDES))


def _registers(panel: Panel) -> Sequence[Member]:
    codes = _corrections(panel) * panel.max_code / 255
    return [
        mode_setting("mode", panel.grey.mode, GREY_MODES),
        noise_setting(panel, panel.grey.hysteresis),
        Table(
            "corrections",
            panel.lcd.bits + CORRECTION_FRACTION,
            np.rint(codes * (1 << CORRECTION_FRACTION)).astype(np.int64),
            f"{INTERVALS} corrections for each region, in sixteenths of a code.",
            signed=True,
        ),
    ]


def _corrections(panel: Panel) -> Floats:
    """The panel file's corrections in levels, as an array of (regions, intervals)."""
    table, sheet = np.zeros((table_rows(panel), INTERVALS)), panel.grey.table
    if sheet is None:
        return table
    shared, regions = len(sheet.values) == 1, int(panel_regions(panel).max()) + 1
    sheet.require_shape(
        1 if shared else regions,
        INTERVALS,
        f'one row for all regions, or one for each region of grey.mode = "{panel.grey.mode}"',
    )
    sheet.require_range(-MAX_CORRECTION, MAX_CORRECTION)
    named = sorted(sheet.header) == sorted(HEADER)
    columns = [sheet.header.index(name) for name in HEADER] if named else range(INTERVALS)
    table[: None if shared else regions] = sheet.values[:, columns]
    return table


def _evidence(panel: Panel) -> Evidence:
    """Add between 2 and 4 levels everywhere.

    The pixels must differ from those in the mode `off`.
    """
    most = panel.code(4) << CORRECTION_FRACTION
    table = np.random.default_rng(0).integers(most // 2, most, table_rows(panel) * INTERVALS)
    return Evidence({"the table": Differs("grey", {"grey.mode": 0})}, {"grey.corrections": table})


GREY_STAGE = StageSpec(
    name="grey",
    doc="Corrects each region of the picture by its mean grey.",
    registers=_registers,
    base=0x0700,
    size=0x20,
    offsets={"mode": 0x00, "noise": 0x04, "corrections": 0x08},
    since=1,
    path=Path.REMAP,
    state=State.SETTLES,
    built=lambda panel: panel.grey.mode != "off",
    example={"grey.mode": "sides"},
    evidence=_evidence,
)
