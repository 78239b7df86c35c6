"""Telling white on black from other content, zone by zone."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.grid import zone_grid
from ...spec.halo.halo import long_zones
from ...spec.panel import Panel
from ..lib.pipeline import clocked, delay, delay_flag
from ..lib.ram import READ_CLOCKS, look_up
from ..ports import flow, zone_counts
from .parts import MARK, Part, Walk, zone_plane


class BilevelDetector(Part):
    """Marks each zone from its counts, `latency` clocks later.

    Zones come in at most four sizes, so a table of four limits is exact without a multiplier.
    """

    latency = READ_CLOCKS + 2

    def __init__(self, panel: Panel, block: Block) -> None:
        self._grid = zone_grid(panel)
        counts = zone_counts(panel, int(self._grid.areas.max()))
        members = {"i": In(flow(counts)), "o": Out(flow(MARK))}
        super().__init__(panel, block.only("middle_limits"), members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        counts = self.i.payload
        zone = Walk(m, zone_plane(self.panel), self.i.valid)
        wide = Cat(long_zones(self._grid.x).tolist()).bit_select(zone.column, 1)
        tall = Cat(long_zones(self._grid.y).tolist()).bit_select(zone.row, 1)
        limits = self.block.table("middle_limits")
        limit = look_up(m, limits, self.control.middle_limits, clocked(m, Cat(wide, tall)))
        bilevel = clocked(m, delay(m, counts.middle, self.latency - 1) <= limit)
        m.d.comb += [
            self.o.payload.bilevel.eq(bilevel),
            self.o.payload.lit.eq(bilevel & delay(m, counts.bright.any(), self.latency)),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
        ]
        return m
