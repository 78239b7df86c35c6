"""Generates the addresses to read each sub-area with its eight neighbours, behind the raster."""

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
"""Clocks from an address to its entry, with one register before the RAM and one after it."""


def place(grid: Grid) -> data.StructLayout:
    """A sub-area's index in raster order, and flags for the last of a row and the last of all."""
    return data.StructLayout({"cell": range(grid.cells), "row_ends": 1, "last": 1})


class Surround(wiring.Component):
    """Steps through the 3 x 3 neighbourhood of one sub-area every `period` clocks, at least 12.

    The RAM belongs to the parent, which stores the sub-areas as they arrive. A row is read once the
    row below it has been stored. `inside`, `centre`, `at_edge` and `done` are aligned with the
    RAM's data, FETCH_CLOCKS after `addr`.

    Members
    -------
    stored : In(1)
        A pulse for each sub-area that the parent has stored, in raster order.
    place : In(place(grid))
        The position of that sub-area.
    stall : In(1)
        High when the parent needs the RAM's read port. This may happen once per sub-area.
    addr : Out(range(grid.cells))
        The sub-area to read.
    busy : Out(1)
        High while a row is being read, or is waiting to be read.
    centred : Out(1)
        High while `addr` is the centre of the 3 x 3.
    inside : Out(1)
        The entry is a neighbour that lies on the panel, or the centre.
    centre : Out(1)
        The entry is the centre.
    at_edge : Out(1)
        Valid with `centre`: some of the neighbours lie outside the panel.
    done : Out(1)
        A pulse for each sub-area, at least three clocks after the last of its nine entries.

    Attributes
    ----------
    line_clocks : int
        The shortest line period at which the reading keeps up with the raster.
    tail : int
        Clocks from the last `stored` to the last `done`.
    """

    def __init__(self, grid: Grid, period: int = 0) -> None:
        self._grid, self._period = grid, max(period, len(_NEIGHBOURS) + 3)
        rows, row_clocks = grid.y.cells, grid.x.cells * (self._period + 1)
        self.line_clocks = -(-rows * row_clocks // grid.y.pixels)
        # When row r arrives, row r - 1 and all the rows below it are still to be read.
        lines_left = grid.y.pixels - np.cumsum(grid.y.sizes)
        backlog = np.minimum(rows - np.arange(rows) + 1, rows) * row_clocks
        self.tail = int((backlog - lines_left * self.line_clocks).max()) + FETCH_CLOCKS + 6
        members = {"stored": In(1), "place": In(place(grid))}
        members |= {"stall": In(1), "addr": Out(range(grid.cells))}
        flags = ("busy", "centred", "inside", "centre", "at_edge", "done")
        super().__init__(members | dict.fromkeys(flags, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, (rows, columns) = Module(), self._grid.shape

        # Storing a row makes the row above it ready to read. The last row also makes itself ready.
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

        # The address moves by a constant stride in each slot, so it needs no multiplier. The last
        # stride leads to the top left of the next sub-area's 3 x 3.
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
