"""The part of halo control that finds the floor's coefficient at every corner of the zone grid."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import RATE
from ...spec.halo.halo import COEFFICIENT
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, larger
from ..lib.ram import READ_CLOCKS, Ram, look_up
from .parts import CORNER, HaloPart, RasterCounter, corner_plane, zone_plane, zone_record
from .search import ZONE_CLOCKS

# Clocks from a step of the pass until each of these is in a register.
_ZONE = 1 + ZONE_CLOCKS  # the record of one of the four zones at the corner
_TILE = _ZONE + READ_CLOCKS + 1  # the value of that zone's tile at the corner
_JOINED = _TILE + 1  # the largest of those values so far
_FADED = _JOINED + 2  # the stored coefficient, moved one step towards its target


class Corners(HaloPart):
    """Joins the four tiles that meet at each corner, and fades the corner towards the result.

    One pass per frame takes four clocks per corner, one for each tile. During the pass this part
    uses the read ports of the search's RAM and of its own.

    Members
    -------
    start : In(1)
        A pulse that begins the pass.
    done : Out(1)
        A pulse at most `cycles` clocks later, when all corners are stored.
    white_on_black : In(1)
        High if the frame is white-on-black. Otherwise every corner fades towards 0.
    step : In(RATE.bits)
        The most by which a corner moves in this frame.
    nearest : In(1)
        High in the mode `nearest`.
    busy : Out(1)
        High while the pass reads the search's records.
    zone_address : Out(range(zone_plane(panel).depth))
        The zone whose record is needed.
    zone : In(zone_record(panel))
        That record, ZONE_CLOCKS later.
    address : In(range(corner_plane(panel).depth))
        The corner to read, outside the pass.
    corner : Out(CORNER)
        That corner, READ_CLOCKS later.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._plane = corner_plane(panel)
        self.cycles = 4 * self._plane.rows * self._plane.columns + _FADED + 1
        super().__init__(
            panel,
            block.only("fill_lit", "fringe", "tiles", "ties"),
            {
                "start": In(1),
                "done": Out(1),
                "white_on_black": In(1),
                "step": In(RATE.bits),
                "nearest": In(1),
                "busy": Out(1),
                "zone_address": Out(range(zone_plane(panel).depth)),
                "zone": In(zone_record(panel)),
                "address": In(range(self._plane.depth)),
                "corner": Out(CORNER),
            },
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = self.control
        running, has_previous = Signal(), Signal()
        quarter, last_quarter = count(m, running, 4, "quarter")
        corner = RasterCounter(m, self._plane, running & last_quarter)
        right, below = quarter  # the side of the corner on which this step's zone lies
        row, column = corner.row - ~below, corner.column - ~right
        m.d.sync += [
            running.eq(self.start | (running & ~corner.ends)),
            self.busy.eq(running),
            self.zone_address.eq(zone_plane(self.panel).address(row, column)),
            self.done.eq(delay_flag(m, corner.ends, _FADED)),
            has_previous.eq(has_previous | self.done),
        ]

        # A corner on the panel's border has fewer than four zones. The others are ignored.
        outside = Mux(right, corner.last_column, corner.column == 0)
        outside |= Mux(below, corner.last_row, corner.row == 0)
        outside = delay(m, outside, _TILE - 1)
        tile_value = clocked(m, Mux(outside, 0, self._tile(m, ~delay(m, quarter, _ZONE))))
        lacks_floor = clocked(m, ~outside & ~delay(m, self.zone.has_floor, READ_CLOCKS))
        first = delay(m, quarter == 0, _TILE)
        largest, any_lacks_floor = Signal.like(tile_value, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            largest.eq(Mux(first, tile_value, larger(largest, tile_value))),
            any_lacks_floor.eq(lacks_floor | (any_lacks_floor & ~first)),
        ]
        target = clocked(m, Mux(any_lacks_floor | ~self.white_on_black, 0, largest))

        m.submodules.corners = corners = Ram(CORNER, self._plane.depth)
        reading = _JOINED - READ_CLOCKS
        address = delay(m, corner.address, reading)
        # A reset does not clear the RAM, so the first pass fades from 0.
        before = Mux(has_previous, corners.read_data.coefficient, 0)
        low, high = clocked(m, before - self.step), clocked(m, before + self.step)
        faded = Mux(target < low, low, Mux(target > high, high, target))[: COEFFICIENT.bits]
        no_floor = delay(m, self.zone.found.lit & ~control.fill_lit, _FADED - _ZONE)
        m.d.comb += [
            corners.read_addr.eq(Mux(delay_flag(m, running, reading), address, self.address)),
            *corners.write(
                delay(m, address, _FADED - reading),
                Cat(clocked(m, faded), no_floor),
                delay_flag(m, running & last_quarter, _FADED),
            ),
            self.corner.eq(corners.read_data),
        ]
        return m

    def _tile(self, m: Module, corner: Value) -> Value:
        """The value of `zone`'s tile at its `corner` (bits: right, bottom), READ_CLOCKS later."""
        block, control, found = self.block, self.control, self.zone.found
        mirrored = corner ^ Cat(found.right, found.below)
        tile = look_up(m, block.table("tiles"), control.tiles, Cat(mirrored, found.entry))
        tie = look_up(m, block.table("ties"), control.ties, found.entry)
        tied, in_region_i = (
            delay(m, flag, READ_CLOCKS) for flag in (found.tied, self.zone.in_region_i)
        )
        return Mux(
            self.nearest, Mux(tied, tie, tile), Mux(in_region_i, COEFFICIENT.one, control.fringe)
        )
