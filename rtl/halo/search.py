"""The RTL of halo control's search for lit zones around each zone."""

from math import ceil
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import FACTOR
from ...spec.grid import zone_grid
from ...spec.halo.halo import quadrant_entry, window
from ...spec.halo.maps import REGION_BITS, Direction, Region, map_count
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import flow
from .parts import ZONE_KIND, HaloPart, RasterCounter, search_result, zone_plane, zone_record

ZONE_CLOCKS = READ_CLOCKS + 1
"""Clocks from a zone's `address` until its record is on `zone`."""

_PROBE = READ_CLOCKS + 3
"""Clocks from a step of the scan until that neighbour's kind and stray light are in registers."""


class NeighbourSearch(HaloPart):
    """Scans each zone's neighbours, one per clock and nearest first, and stores the result.

    A row of zones is scanned as soon as all rows within its reach have arrived, so only the last
    few rows are left when the frame ends. They take `tail` clocks. The scan does not depend on the
    mode, which can therefore change at the frame boundary.

    Members
    -------
    i : In(flow(ZONE_KIND))
        Each zone's kind, in raster order.
    nearest : In(1)
        High in the mode `nearest`. Otherwise a region map applies.
    direction : In(range(len(Direction)))
        Selects the region map.
    qualifies : Out(1)
        High if all zones of the last frame were bilevel and, with a map, no lit zone was outside
        region I.
    address : In(range(zone_plane(panel).depth))
        The zone to read.
    zone : Out(zone_record(panel))
        That zone's record, ZONE_CLOCKS later.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._plane, self._reach = zone_plane(panel), panel.halo.reach
        self._window = window(self._reach)
        row_clocks = len(self._window) * self._plane.columns + 1
        self.line_clocks = ceil(row_clocks / (zone_grid(panel).y.sizes.min() - 1))
        self.tail = row_clocks * min(self._reach + 1, self._plane.rows) + _PROBE + 4
        super().__init__(
            panel,
            block.only("leak_limit", "leak", "maps"),
            {
                "i": In(flow(ZONE_KIND)),
                "nearest": In(1),
                "direction": In(range(len(Direction))),
                "qualifies": Out(1),
                "address": In(range(self._plane.depth)),
                "zone": Out(zone_record(panel)),
            },
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel = self.panel
        found, done = self._scan(m)

        index, _ = count(m, done, panel.zones, "zone")
        regions = Signal(data.ArrayLayout(REGION_BITS, map_count(panel)))
        m.d.comb += regions.eq(look_up(m, self.block.table("maps"), self.control.maps, index))
        record = data.StructLayout({"found": found.shape(), "regions": regions.shape()})
        m.submodules.records = records = Ram(record, self._plane.depth)
        place = RasterCounter(m, self._plane, done)
        m.d.comb += [
            *records.write(place.address, Cat(found, regions), done),
            records.read_addr.eq(self.address),
        ]

        # The reasons why a frame may not qualify. Bit 0: a zone is not bilevel. Then one bit per
        # map: a lit zone is outside that map's region I.
        objections = Cat(~found.bilevel, *(found.lit & (region < Region.I) for region in regions))
        so_far, verdict = Signal.like(objections), Signal.like(objections, init=1)
        with m.If(place.ends):
            m.d.sync += [verdict.eq(so_far | objections), so_far.eq(0)]
        with m.Elif(done):
            m.d.sync += so_far.eq(so_far | objections)
        outside_region_i = verdict[1:].bit_select(self.direction, 1)
        m.d.comb += self.qualifies.eq(~verdict[0] & (self.nearest | ~outside_region_i))

        read = records.read_data
        region = read.regions[self.direction]
        m.d.sync += [
            self.zone.found.eq(read.found),
            self.zone.has_floor.eq(Mux(self.nearest, read.found.in_reach, region != Region.K)),
            self.zone.in_region_i.eq(region >= Region.I),
        ]
        return m

    def _scan(self, m: Module) -> tuple[Any, Value]:
        """Each zone's search result in raster order, and its valid flag."""
        plane = self._plane
        m.submodules.marks = kinds = Ram(ZONE_KIND, plane.depth)
        stored = RasterCounter(m, plane, self.i.valid)
        m.d.comb += kinds.write(stored.address, self.i.payload, self.i.valid)

        # `backlog` counts the rows that have arrived but are not yet scanned.
        running, all_stored, backlog = Signal(), Signal(), Signal(range(plane.rows + 1))
        step, last_step = count(m, running, len(self._window), "step")
        zone = RasterCounter(m, plane, running & last_step)
        m.d.sync += [
            running.eq(Mux(running, ~zone.ends_row, all_stored | (backlog > self._reach))),
            all_stored.eq(stored.ends | (all_stored & ~zone.ends)),
            backlog.eq(backlog + stored.ends_row - zone.ends_row),
        ]

        # Clock 1: this step's offset. Clock 2: the neighbour's row and column. Clock 4: its kind
        # and the stray light for that offset. Clock 5 (_PROBE): both, masked by whether it is lit.
        offset = self._offset(m, step)
        y, x = (
            clocked(m, clocked(m, zone.row) + offset.down),
            clocked(m, clocked(m, zone.column) + offset.across),
        )
        m.d.comb += kinds.read_addr.eq(plane.address(y, x))
        inside = (y >= 0) & (y < plane.rows) & (x >= 0) & (x < plane.columns)
        lit = kinds.read_data.lit & delay(m, inside, READ_CLOCKS)
        leak = look_up(m, self.block.table("leak"), self.control.leak, clocked(m, offset.entry))
        hit, leak = clocked(m, lit), clocked(m, Mux(lit, leak, 0))
        offset = delay(m, offset, _PROBE - 1)

        # Clock 6: the result accumulates. A zone's first step looks at the zone itself. The steps
        # go outwards, so the first hit is the nearest, and a second at that distance is a tie.
        found = Signal(search_result(self.panel), reset_less=True)
        stray_light = Signal(range(FACTOR.max * len(self._window) + 1), reset_less=True)
        adjacent_lit, same_distance = Signal(reset_less=True), Signal(reset_less=True)
        first, bilevel = offset.own, clocked(m, kinds.read_data.bilevel)
        m.d.sync += [
            stray_light.eq(Mux(first, 0, stray_light) + leak),
            adjacent_lit.eq((adjacent_lit & ~first) | (hit & offset.adjacent)),
        ]
        with m.If(first):
            m.d.sync += [found.bilevel.eq(bilevel), found.lit.eq(hit)]
        with m.If(first | (hit & ~found.in_reach)):
            m.d.sync += [
                found.in_reach.eq(hit),
                found.entry.eq(offset.entry),
                found.below.eq(offset.down > 0),
                found.right.eq(offset.across > 0),
                found.tied.eq(0),
                same_distance.eq(hit),
            ]
        with m.Elif(offset.farther):
            m.d.sync += same_distance.eq(0)
        with m.Elif(hit & same_distance):
            m.d.sync += found.tied.eq(1)

        # Clock 7: a copy that holds the finished result while the next zone begins.
        result = clocked(m, found)
        m.d.sync += result.needs_pilot.eq(~adjacent_lit & (stray_light < self.control.leak_limit))
        return result, delay_flag(m, running & last_step, _PROBE + 2)

    def _offset(self, m: Module, step: Value) -> Any:
        """The constants for one step of the scan, from a ROM of logic, one clock later."""
        span = range(-self._reach, self._reach + 1)
        layout = data.StructLayout(
            {"down": span, "across": span, "entry": range((self._reach + 1) ** 2)}
            | dict.fromkeys(("own", "adjacent", "farther"), 1)
        )
        rows, before = [], 0
        for down, across in self._window:
            distance = abs(down) + abs(across)
            fields = {
                "down": down,
                "across": across,
                "entry": quadrant_entry(self._reach, down, across),
                "own": distance == 0,
                "adjacent": max(abs(down), abs(across)) <= 1,
                "farther": distance > before,
            }
            rows.append(layout.const(fields).as_value())
            before = distance
        return layout(clocked(m, Value.cast(Array(rows)[step]), "offset"))
