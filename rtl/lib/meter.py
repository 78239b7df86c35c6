"""Measuring the maximum and the mean of a grid's cells, and rejecting noise in such levels."""

from typing import Any

import numpy as np
from amaranth.hdl import Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.grid import Grid
from ...spec.panel import Panel
from ...spec.places import visible_areas
from ..ports import flow, pixels
from .levels import average, largest
from .pipeline import clocked, count, delay, delay_flag
from .presence import or_zero
from .ram import READ_CLOCKS, Ram
from .raster import visible_lanes, visible_port
from .reducer import Max, Reducer, Sum


class Meter(wiring.Component):
    """Measures the maximum and the mean, rounded down, of each cell of a grid, per LED colour.

    Members
    -------
    i : In(flow(pixels(panel)))
        The active video.
    visible : In(panel.lanes)
        Only with an outline. A cell that has no visible pixel gives 0.
    o : Out(flow(StructLayout(peaks, means)))
        One code per LED colour in each field, for each cell in raster order, `latency` clocks after
        the cell's last beat.
    """

    def __init__(self, panel: Panel, grid: Grid) -> None:
        self._panel = panel
        # If the cells differ in size, their pixels are counted, and the divisor is not a constant.
        areas = visible_areas(panel, grid)
        self._area = None if np.ptp(areas) else Const(int(areas.max()))
        self._some_hidden = not areas.all()
        fields = {"pixels": Sum(1)} if self._area is None else {}
        for n in range(panel.colours):
            fields |= {f"peak{n}": Max(panel.max_code), f"total{n}": Sum(panel.max_code)}
        self._reducer = Reducer(grid, panel.lanes, fields)
        self.latency = 1 + self._reducer.latency + panel.lcd.bits
        levels = data.ArrayLayout(panel.lcd.bits, panel.colours)
        super().__init__(
            {
                "i": In(flow(pixels(panel))),
                "o": Out(flow(data.StructLayout({"peaks": levels, "means": levels}))),
                **visible_port(panel),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.reducer = reducer = self._reducer
        m.d.comb += reducer.i.valid.eq(delay_flag(m, self.i.valid, 1))
        visible = visible_lanes(m, self, self._panel.lanes, 1)
        for pixel, seen, fields in zip(self.i.payload, visible, reducer.i.payload, strict=True):
            levels = [largest(m, pixel)] if self._panel.colours == 1 else clocked(m, pixel)
            if self._area is None:
                m.d.comb += fields.pixels.eq(seen)
            for n, level in enumerate(levels):
                m.d.comb += [
                    fields[f"{it}{n}"].eq(or_zero(seen, level)) for it in ("peak", "total")
                ]

        cell, bits = reducer.o.payload, self._panel.lcd.bits
        area = cell.pixels if self._area is None else self._area
        any_seen = delay(m, area.any(), bits) if self._some_hidden else Const(1)
        for n in range(self._panel.colours):
            mean = average(m, cell[f"total{n}"], area, bits)
            m.d.comb += [
                self.o.payload.peaks[n].eq(delay(m, cell[f"peak{n}"], bits)),
                self.o.payload.means[n].eq(or_zero(any_seen, mean)),
            ]
        m.d.comb += self.o.valid.eq(delay_flag(m, reducer.o.valid, bits))
        return m


class Steadier(wiring.Component):
    """Rejects noise in each cell's levels: it follows every rise, but only falls over `noise`.

    Members
    -------
    i : In(flow(ArrayLayout(bits, levels_per_cell)))
        The levels of every cell in turn, once per frame.
    o : Out(flow(ArrayLayout(bits, levels_per_cell)))
        The filtered levels, `latency` clocks after `i`.
    noise : In(bits)
        The largest fall that is ignored.
    replay : In(1)
        High for one clock per cell, between frames, to read the stored levels again.
    held : Out(ArrayLayout(bits, levels_per_cell))
        The stored levels, READ_CLOCKS after `replay`.
    """

    latency = READ_CLOCKS + 2

    def __init__(self, bits: int, levels_per_cell: int, cells: int) -> None:
        self._cells, levels = cells, data.ArrayLayout(bits, levels_per_cell)
        super().__init__(
            {
                "i": In(flow(levels)),
                "o": Out(flow(levels)),
                "noise": In(bits),
                "replay": In(1),
                "held": Out(levels),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = Ram(self.held.shape(), self._cells)
        cell, last = count(m, self.i.valid | self.replay, self._cells, "cell")
        filled = Signal()
        with m.If(self.i.valid & last):
            m.d.sync += filled.eq(1)

        known, fresh = delay_flag(m, filled, READ_CLOCKS + 1), delay(m, self.i.payload, READ_CLOCKS)
        for held, new, steady in zip(self.held, fresh, self.o.payload, strict=True):
            fall = clocked(m, held - new, "fall")
            is_noise = known & (fall.as_unsigned() <= self.noise)  # a rise wraps to above any noise
            m.d.sync += steady.eq(Mux(is_noise, clocked(m, held), clocked(m, new)))
        m.d.comb += [
            store.read_addr.eq(cell),
            self.held.eq(store.read_data),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
            *store.write(delay(m, cell, self.latency), self.o.payload, self.o.valid),
        ]
        return m
