"""Reading each sub-area with its eight neighbours, just behind the raster."""

from itertools import pairwise
from typing import Any

import numpy as np
from amaranth.hdl import Array, C, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.grid import Grid
from ..lib.pipeline import clocked, count, delay_flag
from ..lib.ram import READ_CLOCKS

_NEIGHBOURS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]

FETCH_CLOCKS = READ_CLOCKS + 2
"""From an address to its entry, with a register on each side of the RAM."""


def place(grid: Grid) -> data.StructLayout:
    """A sub-area's number in raster order, and that it is the last of its row, and of all."""
    return data.StructLayout({"cell": range(grid.cells), "row_ends": 1, "last": 1})


class Surround(wiring.Component):
    """Walks the 3 x 3 around one sub-area every `period` clocks, while there are rows to read.

    Members
    -------
    stored, place : one more sub-area, in raster order, can be read; and which that is.
    wait : the RAM is taken in this clock. That may happen once for each sub-area.
    addr, centred : the sub-area to read, and that it is the middle one of the nine.
    walking : there are rows to read.
    These describe its entry, FETCH_CLOCKS later:
    inside, centre : it is on the panel; it is the sub-area itself.
    at_edge : with `centre`: not all nine are on the panel.
    done : all nine have come, three clocks ago or more.

    Attributes
    ----------
    line_clocks : the shortest line at which it keeps up.
    tail : from the last `stored` to the last `done`.
    """

    def __init__(self, grid: Grid, period: int = 0) -> None:
        self._grid, self._period = grid, max(period, len(_NEIGHBOURS) + 3)
        rows, row_clocks = grid.y.cells, grid.x.cells * (self._period + 1)
        self.line_clocks = -(-rows * row_clocks // grid.y.pixels)
        # When row r arrives, row r - 1 and all below it are still to do.
        lines_left = grid.y.pixels - np.cumsum(grid.y.sizes)
        backlog = np.minimum(rows - np.arange(rows) + 1, rows) * row_clocks
        self.tail = int((backlog - lines_left * self.line_clocks).max()) + FETCH_CLOCKS + 6
        members = {"stored": In(1), "place": In(place(grid))}
        members |= {"stall": In(1), "addr": Out(range(grid.cells))}
        flags = ("busy", "centred", "inside", "centre", "at_edge", "done")
        super().__init__(members | dict.fromkeys(flags, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, (rows, columns) = Module(), self._grid.shape

        # A row is owed once the one below it is stored; the last row brings itself too.
        running, pending_rows, has_row_above = Signal(), Signal(range(rows + 1)), Signal()
        advance = running & ~self.stall
        slot, cell_ends = count(m, advance, self._period, "slot")
        column, right = count(m, advance & cell_ends, columns, "column")
        row_ends = advance & cell_ends & right
        row, bottom = count(m, row_ends, rows, "row")
        row_stored, stored_last_row = self.stored & self.place.row_ends, self.place.last
        with m.If(row_stored):
            m.d.sync += has_row_above.eq(~stored_last_row)
        rows_added, row_started = Signal(2), Signal()
        m.d.sync += [
            rows_added.eq(Mux(row_stored, has_row_above + stored_last_row, 0)),
            row_started.eq((pending_rows != 0) & (~running | row_ends)),
            running.eq((pending_rows != 0) | running & ~row_ends),
            pending_rows.eq(pending_rows + rows_added - row_started),
        ]

        m.d.comb += self.busy.eq(running | (pending_rows != 0))

        top_left = (-columns - 1) % (1 << len(self.addr))
        pointer = Signal.like(self.addr, init=top_left)
        offsets = [dy * columns + dx for dy, dx in _NEIGHBOURS] + [-columns]
        with m.If(row_ends & bottom):
            m.d.sync += pointer.eq(top_left)
        with m.Elif(advance & (slot < len(_NEIGHBOURS))):
            strides = Array(after - before for before, after in pairwise(offsets))
            m.d.sync += pointer.eq(pointer + strides[slot[:4]])
        m.d.comb += [self.addr.eq(pointer), self.centred.eq(slot == _NEIGHBOURS.index((0, 0)))]

        outside_y, outside_x = (
            {-1: row == 0, 0: C(0), 1: bottom},
            {-1: column == 0, 0: C(0), 1: right},
        )
        inside = Signal()
        with m.Switch(slot):
            for index, (dy, dx) in enumerate(_NEIGHBOURS):
                with m.Case(index):
                    m.d.comb += inside.eq(~(outside_y[dy] | outside_x[dx]))
        advanced = delay_flag(m, advance, 1)
        for port, flag in (
            (self.inside, inside),
            (self.centre, self.centred),
            (self.at_edge, (row == 0) | bottom | (column == 0) | right),
            (self.done, cell_ends),
        ):
            m.d.comb += port.eq(delay_flag(m, advanced & clocked(m, flag), FETCH_CLOCKS - 1))
        return m
