"""The part of halo control that tells white on black from other content, zone by zone."""

from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.grid import zone_grid
from ...spec.halo.halo import long_zones
from ...spec.panel import Panel
from ...spec.places import led_places
from ..lib.pipeline import clocked, delay, delay_flag
from ..lib.presence import each_has_led
from ..lib.ram import READ_CLOCKS, look_up
from ..ports import flow, zone_counts
from .parts import ZONE_KIND, HaloPart, RasterCounter, zone_plane


class BilevelDetector(HaloPart):
    """Decides from a zone's pixel counts whether it is bilevel, and whether it is lit.

    Zones have at most four sizes, so a table of four limits gives the exact threshold without a
    multiplier. The detector takes up to one zone per clock.

    Members
    -------
    i : In(flow(zone_counts(panel, area)))
        Each zone's counts, in raster order.
    o : Out(flow(ZONE_KIND))
        Each zone's kind, `latency` clocks later.
    """

    latency = READ_CLOCKS + 2

    def __init__(self, panel: Panel, block: Block) -> None:
        self._grid = zone_grid(panel)
        counts = zone_counts(panel, int(self._grid.areas.max()))
        members = {"i": In(flow(counts)), "o": Out(flow(ZONE_KIND))}
        super().__init__(panel, block.only("middle_limits"), members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        counts = self.i.payload
        zone = RasterCounter(m, zone_plane(self.panel), self.i.valid)
        wide = Cat(long_zones(self._grid.x).tolist()).bit_select(zone.column, 1)
        tall = Cat(long_zones(self._grid.y).tolist()).bit_select(zone.row, 1)
        limits = self.block.table("middle_limits")
        # Clock 1: the zone's size. Clock 3: the limit for that size. Clock 4: the comparison.
        limit = look_up(m, limits, self.control.middle_limits, clocked(m, Cat(wide, tall)))
        few = delay(m, counts.middle, self.latency - 1) <= limit
        bright = delay(m, counts.bright.any(), self.latency - 1)
        if not led_places(self.panel).complete:  # halo control could not light such a zone
            few &= ~bright | clocked(m, each_has_led(m, self.panel, self.i.valid))
        bilevel = clocked(m, few)
        m.d.comb += [
            self.o.payload.bilevel.eq(bilevel),
            self.o.payload.lit.eq(bilevel & clocked(m, bright)),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.latency)),
        ]
        return m
