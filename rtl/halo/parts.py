"""What the parts of halo control share."""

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

MARK = data.StructLayout({"bilevel": 1, "lit": 1})
"""What a zone itself holds."""

CORNER = data.StructLayout({"coefficient": COEFFICIENT.bits, "spared": 1})
"""A corner of the zone grid, and whether the zone below and right of it gets no floor."""


class Part(wiring.Component):
    """A part of the stage. Its `control` has only the settings and tables in `block`."""

    def __init__(self, panel: Panel, block: Block, members: Mapping[str, wiring.Member]) -> None:
        self.panel, self.block = panel, block
        super().__init__({"control": In(control(block)), **members})

    def follow(self, m: Module, whole: Any) -> None:
        """Drive `control` from the stage's."""
        sources = members_of(whole)
        for name, port in members_of(self.control).items():
            if self.control.signature.members[name].is_signature:
                wiring.connect(m, wiring.flipped(sources[name]), port)
            else:
                m.d.comb += port.eq(sources[name])


def findings(panel: Panel) -> data.StructLayout:
    """What is known about a zone and its neighbours, in the terms of the model's `Survey`."""
    flags = dict.fromkeys(("bilevel", "lit", "reached", "starved", "below", "right", "tied"), 1)
    return data.StructLayout({**flags, "entry": range((panel.halo.reach + 1) ** 2)})


def surveyed(panel: Panel) -> data.StructLayout:
    """A zone's findings, whether the present mode gives it a floor, and whether it is in I."""
    return data.StructLayout({"found": findings(panel), "covered": 1, "inner": 1})


class Plane:
    """A grid in a RAM whose address is the column's bits and then the row's."""

    def __init__(self, rows: int, columns: int) -> None:
        self.rows, self.columns = rows, columns
        self._row_bits, self._column_bits = (Shape.cast(range(n)).width for n in (rows, columns))
        self.depth = rows << self._column_bits

    def address(self, row: Value, column: Value) -> Value:
        return Cat(column[: self._column_bits], row[: self._row_bits])


def zone_plane(panel: Panel) -> Plane:
    return Plane(panel.backlight.rows, panel.backlight.columns)


def corner_plane(panel: Panel) -> Plane:
    return Plane(panel.backlight.rows + 1, panel.backlight.columns + 1)


class Walk:
    """Counters that go through a plane in raster order, one place per `advance`, and wrap."""

    def __init__(self, m: Module, plane: Plane, advance: Value) -> None:
        self.column, self.last_column = count(m, advance, plane.columns, "column")
        self.ends_row = advance & self.last_column
        self.row, self.last_row = count(m, self.ends_row, plane.rows, "row")
        self.ends = self.ends_row & self.last_row
        self.address = plane.address(self.row, self.column)
