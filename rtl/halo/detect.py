"""Telling white on black from other content, zone by zone."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.grid import zone_grid
from ...golden_model.description.halo.halo import long_zones
from ..lib.pipeline import delay, delay_flag, hold
from ..lib.ram import READ_CLOCKS, look_up
from ..ports import flow
from ..stage import Stage
from .parts import MARK, Walk, zone_plane


class BilevelDetector(wiring.Component):
    """Marks each zone from its counts, `latency` clocks later.

    Zones come in at most four sizes, so a table of four limits is exact without a multiplier.
    """

    latency = READ_CLOCKS + 2

    def __init__(self, stage: Stage) -> None:
        self._stage, self._grid = stage, zone_grid(stage.panel)
        super().__init__({"i": In(flow(stage.counts.payload.shape())), "o": Out(flow(MARK))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        stage, counts = self._stage, self.i.payload
        zone = Walk(m, zone_plane(stage.panel), self.i.valid)
        wide = Cat(long_zones(self._grid.x).tolist()).bit_select(zone.column, 1)
        tall = Cat(long_zones(self._grid.y).tolist()).bit_select(zone.row, 1)
        limits = stage.block.table("middle_limits")
        limit = look_up(m, limits, stage.control.middle_limits, hold(m, Cat(wide, tall)))
        bilevel = hold(m, delay(m, counts.middle, self.latency - 1) <= limit)
        m.d.comb += [
            self.o.payload.bilevel.eq(bilevel),
            self.o.payload.lit.eq(bilevel & delay(m, counts.bright.any(), self.latency)),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
        ]
        return m
