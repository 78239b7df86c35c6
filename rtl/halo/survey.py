"""The zone map: for each zone, the nearest lit zone and the light that leaks in."""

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
from .parts import MARK, Part, Walk, findings, surveyed, zone_plane

ZONE_CLOCKS = READ_CLOCKS + 1

_PROBE = READ_CLOCKS + 3
"""Clocks from a step of the scan until its neighbour's mark and leak are in registers."""


class Survey(Part):
    """Looks at every zone's neighbours, one per clock and nearest first, and keeps what it finds.

    A row of zones is scanned as soon as the rows within its reach are marked, so only the last
    few are left when the frame ends. Nothing in the scan depends on the mode.

    Members
    -------
    i : each zone's mark, in raster order.
    nearest : the mode is `nearest`. Otherwise the map for `direction` applies.
    fits : the last frame is bilevel throughout, and no lit zone is outside region I.
    zone : the zone at `address`, ZONE_CLOCKS later.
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
                "i": In(flow(MARK)),
                "nearest": In(1),
                "direction": In(range(len(Direction))),
                "fits": Out(1),
                "address": In(range(self._plane.depth)),
                "zone": Out(surveyed(panel)),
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
        place = Walk(m, self._plane, done)
        m.d.comb += [
            *records.write(place.address, Cat(found, regions), done),
            records.read_addr.eq(self.address),
        ]

        # Bit 0: a zone is not bilevel. Then one bit per map: a lit zone is outside its region I.
        flaws = Cat(~found.bilevel, *(found.lit & (region < Region.I) for region in regions))
        so_far, verdict = Signal.like(flaws), Signal.like(flaws, init=1)
        with m.If(place.ends):
            m.d.sync += [verdict.eq(so_far | flaws), so_far.eq(0)]
        with m.Elif(done):
            m.d.sync += so_far.eq(so_far | flaws)
        stray = verdict[1:].bit_select(self.direction, 1)
        m.d.comb += self.fits.eq(~verdict[0] & (self.nearest | ~stray))

        read = records.read_data
        region = read.regions[self.direction]
        m.d.sync += [
            self.zone.found.eq(read.found),
            self.zone.covered.eq(Mux(self.nearest, read.found.reached, region != Region.K)),
            self.zone.inner.eq(region >= Region.I),
        ]
        return m

    def _scan(self, m: Module) -> tuple[Any, Value]:
        """Each zone's findings in raster order, and a flag for when they are whole."""
        plane = self._plane
        m.submodules.marks = marks = Ram(MARK, plane.depth)
        marked = Walk(m, plane, self.i.valid)
        m.d.comb += marks.write(marked.address, self.i.payload, self.i.valid)

        running, all_marked, backlog = Signal(), Signal(), Signal(range(plane.rows + 1))
        step, last_step = count(m, running, len(self._window), "step")
        zone = Walk(m, plane, running & last_step)
        m.d.sync += [
            running.eq(Mux(running, ~zone.ends_row, all_marked | (backlog > self._reach))),
            all_marked.eq(marked.ends | (all_marked & ~zone.ends)),
            backlog.eq(backlog + marked.ends_row - zone.ends_row),
        ]

        offset = self._offset(m, step)
        y, x = (
            clocked(m, clocked(m, zone.row) + offset.down),
            clocked(m, clocked(m, zone.column) + offset.across),
        )
        m.d.comb += marks.read_addr.eq(plane.address(y, x))
        inside = (y >= 0) & (y < plane.rows) & (x >= 0) & (x < plane.columns)
        lit = marks.read_data.lit & delay(m, inside, READ_CLOCKS)
        leak = look_up(m, self.block.table("leak"), self.control.leak, clocked(m, offset.entry))
        hit, leak = clocked(m, lit), clocked(m, Mux(lit, leak, 0))
        offset = delay(m, offset, _PROBE - 1)

        found = Signal(findings(self.panel), reset_less=True)
        leaked = Signal(range(FACTOR.max * len(self._window) + 1), reset_less=True)
        beside, as_near = Signal(reset_less=True), Signal(reset_less=True)
        first, bilevel = offset.own, clocked(m, marks.read_data.bilevel)
        m.d.sync += [
            leaked.eq(Mux(first, 0, leaked) + leak),
            beside.eq((beside & ~first) | (hit & offset.adjacent)),
        ]
        with m.If(first):
            m.d.sync += [found.bilevel.eq(bilevel), found.lit.eq(hit)]
        with m.If(first | (hit & ~found.reached)):
            m.d.sync += [
                found.reached.eq(hit),
                found.entry.eq(offset.entry),
                found.below.eq(offset.down > 0),
                found.right.eq(offset.across > 0),
                found.tied.eq(0),
                as_near.eq(hit),
            ]
        with m.Elif(offset.farther):
            m.d.sync += as_near.eq(0)
        with m.Elif(hit & as_near):
            m.d.sync += found.tied.eq(1)

        whole = clocked(m, found)
        m.d.sync += whole.starved.eq(~beside & (leaked < self.control.leak_limit))
        return whole, delay_flag(m, running & last_step, _PROBE + 2)

    def _offset(self, m: Module, step: Value) -> Any:
        """The constants of a step of the scan, one clock later."""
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
