"""The floor's coefficient at every corner of the zone grid."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.halo.halo import COEFFICIENT
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, larger
from ..lib.ram import READ_CLOCKS, Ram, look_up
from .parts import CORNER, Part, Walk, corner_plane, surveyed, zone_plane
from .survey import ZONE_CLOCKS

# Clocks from a step of the pass until its zone is there, its tile's corner, the largest of four,
# and the faded coefficient.
_ZONE = 1 + ZONE_CLOCKS
_TILE = _ZONE + READ_CLOCKS + 1
_JOINED = _TILE + 1
_FADED = _JOINED + 2


class Corners(Part):
    """Joins the four tiles that meet at each corner, one per clock, and fades towards the result.

    Members
    -------
    start, done : pulses at most `cycles` apart. In between, the pass owns both RAMs' read ports.
    special, nearest : the frame is special; the mode is `nearest`.
    busy, zone_address, zone : reading the survey.
    address, corner : the result, READ_CLOCKS after its address.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._plane = corner_plane(panel)
        self.cycles = 4 * self._plane.rows * self._plane.columns + _FADED + 1
        super().__init__(
            panel,
            block.only("fade_step", "fill_lit", "fringe", "tiles", "ties"),
            {
                "start": In(1),
                "done": Out(1),
                "special": In(1),
                "nearest": In(1),
                "busy": Out(1),
                "zone_address": Out(range(zone_plane(panel).depth)),
                "zone": In(surveyed(panel)),
                "address": In(range(self._plane.depth)),
                "corner": Out(CORNER),
            },
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        control = self.control
        running, primed = Signal(), Signal()
        quarter, last_quarter = count(m, running, 4, "quarter")
        corner = Walk(m, self._plane, running & last_quarter)
        right, below = quarter  # the side of the corner on which this step's zone lies
        row, column = corner.row - ~below, corner.column - ~right
        m.d.sync += [
            running.eq(self.start | (running & ~corner.ends)),
            self.busy.eq(running),
            self.zone_address.eq(zone_plane(self.panel).address(row, column)),
            self.done.eq(delay_flag(m, corner.ends, _FADED)),
            primed.eq(primed | self.done),
        ]

        outside = Mux(right, corner.last_column, corner.column == 0)
        outside |= Mux(below, corner.last_row, corner.row == 0)
        outside = delay(m, outside, _TILE - 1)
        offered = clocked(m, Mux(outside, 0, self._tile(m, ~delay(m, quarter, _ZONE))))
        bare = clocked(m, ~outside & ~delay(m, self.zone.covered, READ_CLOCKS))
        first = delay(m, quarter == 0, _TILE)
        largest, barred = Signal.like(offered, reset_less=True), Signal(reset_less=True)
        m.d.sync += [
            largest.eq(Mux(first, offered, larger(largest, offered))),
            barred.eq(bare | (barred & ~first)),
        ]
        wanted = clocked(m, Mux(barred | ~self.special, 0, largest))

        m.submodules.corners = corners = Ram(CORNER, self._plane.depth)
        reading = _JOINED - READ_CLOCKS
        address = delay(m, corner.address, reading)
        before = Mux(primed, corners.read_data.coefficient, 0)
        low, high = clocked(m, before - control.fade_step), clocked(m, before + control.fade_step)
        faded = Mux(wanted < low, low, Mux(wanted > high, high, wanted))[: COEFFICIENT.bits]
        spared = delay(m, self.zone.found.lit & ~control.fill_lit, _FADED - _ZONE)
        m.d.comb += [
            corners.read_addr.eq(Mux(delay_flag(m, running, reading), address, self.address)),
            *corners.write(
                delay(m, address, _FADED - reading),
                Cat(clocked(m, faded), spared),
                delay_flag(m, running & last_quarter, _FADED),
            ),
            self.corner.eq(corners.read_data),
        ]
        return m

    def _tile(self, m: Module, corner: Value) -> Value:
        """A corner (right, bottom) of the tile of `zone`, READ_CLOCKS later."""
        block, control, found = self.block, self.control, self.zone.found
        mirrored = corner ^ Cat(found.right, found.below)
        tile = look_up(m, block.table("tiles"), control.tiles, Cat(mirrored, found.entry))
        tie = look_up(m, block.table("ties"), control.ties, found.entry)
        tied, inner = (delay(m, flag, READ_CLOCKS) for flag in (found.tied, self.zone.inner))
        return Mux(self.nearest, Mux(tied, tie, tile), Mux(inner, COEFFICIENT.one, control.fringe))
