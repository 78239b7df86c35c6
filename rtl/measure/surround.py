"""Reading each sub-area with its eight neighbours, just behind the raster."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Array, C, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.grid import sub_area_grid
from ...golden_model.description.panel import Panel
from ..lib.pipeline import count, delay_flag, hold, larger
from ..lib.ram import READ_CLOCKS
from ..ports import needs_flow

_NEIGHBOURS = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
_DATA_CLOCKS = READ_CLOCKS + 2


class Surround(wiring.Component):
    """Puts out the needs of one sub-area every `period` clocks, while there are rows to read.

    Members
    -------
    stored : one more sub-area, in raster order, can be read.
    addr, data : reads a sub-area's state, with a register on each side of the RAM.
    wait : the RAM is taken in this clock.
    calm : the guard is on.
    """

    latency = _DATA_CLOCKS + 6

    def __init__(self, panel: Panel, period: int) -> None:
        self._grid, self._period = sub_area_grid(panel), max(period, len(_NEIGHBOURS) + 3)
        # The RAM is taken once for every sub-area that arrives.
        self.row_clocks = self._grid.x.cells * (self._period + 1)
        state = data.StructLayout({"level": panel.lcd.bits, "fresh": 1, "broad": 1})
        super().__init__(
            {
                "stored": In(1),
                "wait": In(1),
                "calm": In(1),
                "addr": Out(range(self._grid.cells)),
                "data": In(data.ArrayLayout(state, panel.colours)),
                "o": Out(needs_flow(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, (rows, columns) = Module(), self._grid.shape
        _, stored_row_ends = count(m, self.stored, columns, "stored_column")
        _, stored_last_row = count(m, self.stored & stored_row_ends, rows, "stored_row")

        # A row is owed once the one below it is stored; the last row brings itself too.
        running, owed, begun = Signal(), Signal(range(rows + 1)), Signal()
        advance = running & ~self.wait
        slot, cell_ends = count(m, advance, self._period, "slot")
        column, right = count(m, advance & cell_ends, columns, "column")
        row_ends = advance & cell_ends & right
        row, bottom = count(m, row_ends, rows, "row")
        row_stored = self.stored & stored_row_ends
        with m.If(row_stored):
            m.d.sync += begun.eq(~stored_last_row)
        gained, taken = Signal(2), Signal()
        m.d.sync += [
            gained.eq(Mux(row_stored, begun + stored_last_row, 0)),
            taken.eq((owed != 0) & (~running | row_ends)),
            running.eq((owed != 0) | running & ~row_ends),
            owed.eq(owed + gained - taken),
        ]

        top_left = (-columns - 1) % (1 << len(self.addr))
        pointer = Signal.like(self.addr, init=top_left)
        offsets = [dy * columns + dx for dy, dx in _NEIGHBOURS] + [-columns]
        with m.If(row_ends & bottom):
            m.d.sync += pointer.eq(top_left)
        with m.Elif(advance & (slot < len(_NEIGHBOURS))):
            strides = Array(after - before for before, after in pairwise(offsets))
            m.d.sync += pointer.eq(pointer + strides[slot[:4]])
        m.d.comb += self.addr.eq(pointer)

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
        counts, centre, done = (
            delay_flag(m, advanced & hold(m, flag), _DATA_CLOCKS - 1)
            for flag in (inside & self.calm, slot == _NEIGHBOURS.index((0, 0)), cell_ends)
        )

        for seen, needs in zip(self.data, self.o.payload, strict=True):
            candidate = Signal.like(seen.level)
            m.d.sync += candidate.eq(Mux(counts & seen.broad, seen.level, 0))
            m.d.sync += needs.guard.eq(Mux(done, 0, larger(needs.guard, candidate)))
            with m.If(centre):
                m.d.sync += [
                    needs.level.eq(seen.level),
                    needs.fresh.eq(Mux(seen.fresh, seen.level, 0)),
                    needs.broad.eq(Mux(seen.broad, seen.level, 0)),
                ]
        m.d.comb += self.o.valid.eq(done)
        return m
