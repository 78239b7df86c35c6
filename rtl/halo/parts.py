"""The base class, record layouts and counters that the parts of halo control share."""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import Cat, Module, Shape, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from ...spec.blocks import Block
from ...spec.halo.halo import COEFFICIENT
from ...spec.panel import Panel
from ..lib.pipeline import count
from ..ports import control, members_of

ZONE_KIND = data.StructLayout({"bilevel": 1, "lit": 1})
"""Whether a zone is bilevel, and whether it is lit."""

CORNER = data.StructLayout({"coefficient": COEFFICIENT.bits, "no_floor": 1})
"""A corner's coefficient, and whether the zone below and to the right of it has no floor."""


class HaloPart(wiring.Component):
    """A component within halo control. Its `control` port has only the registers in `block`.

    Members
    -------
    control : In(control(block))
        The settings and table writes that this part uses.
    """

    def __init__(self, panel: Panel, block: Block, members: Mapping[str, wiring.Member]) -> None:
        self.panel, self.block = panel, block
        super().__init__({"control": In(control(block)), **members})

    def connect_control(self, m: Module, stage_control: Any) -> None:
        """Drive this part's `control` port from the stage's."""
        sources = members_of(stage_control)
        for name, port in members_of(self.control).items():
            if self.control.signature.members[name].is_signature:
                wiring.connect(m, wiring.flipped(sources[name]), port)
            else:
                m.d.comb += port.eq(sources[name])


def search_result(panel: Panel) -> data.StructLayout:
    """What the search finds for one zone. The model's `NeighbourSearch` describes the fields."""
    flags = dict.fromkeys(
        ("bilevel", "lit", "in_reach", "needs_pilot", "below", "right", "tied"), 1
    )
    return data.StructLayout({**flags, "entry": range((panel.halo.reach + 1) ** 2)})


def zone_record(panel: Panel) -> data.StructLayout:
    """A zone's search result, whether this mode gives it a floor, and whether it is in region I."""
    return data.StructLayout({"found": search_result(panel), "has_floor": 1, "in_region_i": 1})


class RamGrid:
    """The layout of a grid in a RAM.

    The address is the row above the column, to save a multiplier.
    """

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns
        self._row_bits, self._column_bits = (Shape.cast(range(n)).width for n in (rows, columns))
        self.depth = rows << self._column_bits

    def address(self, row: Value, column: Value) -> Value:
        return Cat(column[: self._column_bits], row[: self._row_bits])


def zone_plane(panel: Panel) -> RamGrid:
    """The layout of a RAM with one entry per zone."""
    return RamGrid(panel.backlight.rows, panel.backlight.columns)


def corner_plane(panel: Panel) -> RamGrid:
    """The layout of a RAM with one entry per corner of the zone grid."""
    return RamGrid(panel.backlight.rows + 1, panel.backlight.columns + 1)


class RasterCounter:
    """Counts through a grid in raster order, one place for each `advance`, and wraps.

    `ends_row` and `ends` are high with the `advance` that leaves a row, and the whole grid.
    """

    def __init__(self, m: Module, plane: RamGrid, advance: Value) -> None:
        self.column, self.last_column = count(m, advance, plane.columns, "column")
        self.ends_row = advance & self.last_column
        self.row, self.last_row = count(m, self.ends_row, plane.rows, "row")
        self.ends = self.ends_row & self.last_row
        self.address = plane.address(self.row, self.column)
