"""Sums and maxima over the cells of a grid, while the video streams past."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.grid import Grid
from ..ports import flow
from .pipeline import clocked, delay, delay_flag, larger, tree, tree_clocks
from .ram import READ_CLOCKS, Ram
from .raster import Locator


@dataclass(frozen=True)
class Sum:
    """The sum of values from 0 to `top`."""

    top: int

    def shape(self, pixels: int) -> range:
        return range(self.top * pixels + 1)

    def combine(self, a: Value, b: Value) -> Value:
        return a + b


class Max(Sum):
    """The largest of values from 0 to `top`."""

    def shape(self, pixels: int) -> range:
        return range(self.top + 1)

    def combine(self, a: Value, b: Value) -> Value:
        return larger(a, b)


class Reducer(wiring.Component):
    """Reduces each field of the pixels to a sum or a maximum over every cell of a grid.

    The part of a line that lies in one cell, its *stretch*, is first reduced in registers. Only
    then is it merged into a RAM that holds one row of cells. So no address is updated twice in a
    line, and the RAM needs no forwarding.

    Members
    -------
    i : In(flow(ArrayLayout(fields, lanes)))
        Each pixel's values, indexed `[lane].name`, for every beat of the frame.
    o : Out(flow(totals))
        Each cell's totals in raster order, `latency` clocks after the cell's last beat.
    """

    def __init__(self, grid: Grid, lanes: int, fields: Mapping[str, Sum]) -> None:
        self._grid, self._lanes, self._fields = grid, lanes, fields
        self.latency = tree_clocks(lanes) + 3
        area = int(grid.areas.max())
        values = data.StructLayout({name: kind.shape(1) for name, kind in fields.items()})
        self.totals = data.StructLayout({name: kind.shape(area) for name, kind in fields.items()})
        super().__init__(
            {"i": In(flow(data.ArrayLayout(values, lanes))), "o": Out(flow(self.totals))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = range(self._lanes)
        m.submodules.x = x = Locator(self._grid.x, self._lanes)
        m.submodules.y = y = Locator(self._grid.y)
        m.submodules.row = row = Ram(self.totals, self._grid.x.cells)
        m.d.comb += [x.advance.eq(self.i.valid), y.advance.eq(self.i.valid & x.ends)]

        # A beat is masked by cell (1 clock), reduced across the lanes (a tree), added to the
        # stretch (1) and combined with the cell's total from the lines above (1).
        split = 1 + tree_clocks(self._lanes)  # clocks until a beat is reduced on either side
        valid, starts = delay_flag(m, self.i.valid, split), delay(m, x.starts, split)
        # With several lanes there is a clock to spare, for a register between RAM and adder.
        spare = int(self._lanes > 1)
        top_line = delay(m, y.starts, split + 1 - spare)
        totals = Signal(self.totals, reset_less=True)
        for name, kind in self._fields.items():
            values = [self.i.payload[lane][name] for lane in lanes]
            stretch = stretch_of(m, kind, values, x, valid, starts, name)
            above = delay(m, Mux(top_line, 0, row.read_data[name]), spare)
            m.d.sync += totals[name].eq(kind.combine(stretch, above))

        closed = self.i.valid & x.closes
        read_cell = delay(m, x.cell, split + 1 - spare - READ_CLOCKS)
        write_cell = delay(m, read_cell, READ_CLOCKS + spare + 1)
        m.d.comb += [
            row.read_addr.eq(read_cell),
            *row.write(write_cell, totals, delay_flag(m, closed, self.latency)),
            self.o.payload.eq(totals),
            self.o.valid.eq(delay_flag(m, closed & y.closes, self.latency)),
        ]
        return m


def stretch_of(
    m: Module, kind: Sum, values: list[Value], x: Locator, valid: Value, starts: Value, name: str
) -> Value:
    """The lanes' `values`, reduced over the part of the present line that lies in one cell.

    `valid` and `starts` are the beat's flags, delayed by 1 + `tree_clocks`. The result follows them
    by one clock. Lanes that are already in the next cell are carried over into its stretch.
    """
    lanes = range(len(values))
    this_cell = [clocked(m, Mux(x.within[n], values[n], 0)) for n in lanes]
    stretch = Signal(kind.shape(x.widest), name=name, reset_less=True)
    carried = Signal(kind.shape(len(lanes) - 1) if len(lanes) > 1 else 0)
    partial, beat = Mux(starts, carried, stretch), tree(m, kind.combine, this_cell)
    if len(lanes) > 1:
        next_cell = [clocked(m, Mux(x.beyond[n], values[n], 0)) for n in lanes]
        overhang = tree(m, kind.combine, next_cell)
        m.d.sync += carried.eq(Mux(valid, overhang, carried))
    m.d.sync += stretch.eq(Mux(valid, kind.combine(partial, beat), stretch))
    return stretch
