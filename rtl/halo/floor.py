"""The part of halo control that interpolates each pixel's floor from the corners of its zone."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import RATE, STOPS
from ...spec.grid import zone_grid
from ...spec.halo.halo import COEFFICIENT, Ruler
from ...spec.panel import Panel
from ..lib.levels import MIX_CLOCKS, mix
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import flow, stops
from .parts import CORNER, HaloPart, corner_plane

_SPAN = data.StructLayout({"left": COEFFICIENT.bits, "right": COEFFICIENT.bits})
"""The coefficients at the left and right edges of a zone, on one line of pixels."""

_EDGE = 1 + READ_CLOCKS + MIX_CLOCKS
"""Clocks from the read of an edge's lower corner until the line's coefficient there is known."""


def _position(
    m: Module, ruler: Ruler, first: int, stride: int, advance: Value, restart: Value
) -> tuple[Value, Value]:
    """Track every `stride`-th pixel from `first` on: its zone, and its fraction through it."""
    bits, start = ruler.fraction_bits, (2 * first + 1) * ruler.half_pixel
    position = Signal(range(ruler.cuts.parts << bits), init=start)
    with m.If(restart):
        m.d.sync += position.eq(start)
    with m.Elif(advance):
        m.d.sync += position.eq(position + 2 * stride * ruler.half_pixel)
    return position[bits:], position[bits - RATE.shift : bits]


class Floor(HaloPart):
    """Gives each pixel its floor, by bilinear interpolation of the corners' coefficients.

    The interpolation down the zones' edges runs one line ahead of the video, into a double-buffered
    line RAM. The interpolation across a zone runs as the pixels pass, at one beat per clock.

    Members
    -------
    corners_ready : In(1)
        A pulse when the corners are stored, at least `line_clocks` before the first beat.
    address : Out(range(corner_plane(panel).depth))
        The corner to read.
    corner : In(CORNER)
        That corner, READ_CLOCKS later.
    advance : In(1)
        High for each beat of the video.
    o : Out(flow(stops(panel, 1)))
        The floor of each pixel of that beat in STOPS, `latency` clocks later. 0 is no floor.
    """

    latency = 2 * READ_CLOCKS + MIX_CLOCKS + 2

    def __init__(self, panel: Panel, block: Block) -> None:
        self._plane, self._grid = corner_plane(panel), zone_grid(panel)
        self.line_clocks = 2 * self._plane.columns + _EDGE + 2
        super().__init__(
            panel,
            block.only("floor", "fade"),
            {
                "corners_ready": In(1),
                "address": Out(range(self._plane.depth)),
                "corner": In(CORNER),
                "advance": In(1),
                "o": Out(flow(stops(panel, 1))),
            },
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, control = self.panel, self.control
        _, last = count(m, self.advance, panel.line_beats, "beat")
        first, ready, ends = Signal(init=1), Signal(), self.advance & last
        read_half, write_half = Signal(), Signal()  # of each line RAM; they swap every line
        with m.If(self.advance):
            m.d.sync += [first.eq(last), read_half.eq(read_half ^ last)]
        with m.If(self.corners_ready):
            m.d.sync += [write_half.eq(read_half), ready.eq(1)]
        with m.Elif(self.advance & first):
            m.d.sync += write_half.eq(~read_half)
        column, span, write = self._next_line(m, self.advance & first)

        for lane in range(panel.lanes):
            m.submodules[f"line_{lane}"] = line = Ram(_SPAN, 2 * self._grid.x.cells)
            zone, fraction = _position(
                m, Ruler(self._grid.x), lane, panel.lanes, self.advance, ends
            )
            m.d.comb += [
                *line.write(Cat(write_half, column), span, write),
                line.read_addr.eq(Cat(read_half, zone)),
            ]
            # Clock 2: the zone's span. Clock 5: the pixel's coefficient. Clock 7: the stops that it
            # takes off. Clock 8: the floor less those. Clock 9: that, or 0 for a coefficient of 0.
            sides = line.read_data
            coefficient = mix(m, sides.left, sides.right, delay(m, fraction, READ_CLOCKS))
            fade = look_up(m, self.block.table("fade"), control.fade, coefficient)
            level = saturate(clocked(m, control.floor - fade), STOPS.bits)
            present = delay(m, ready & coefficient.any(), READ_CLOCKS + 1)
            m.d.sync += self.o.payload[lane][0].eq(Mux(present, level, 0))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.advance, self.latency))
        return m

    def _next_line(self, m: Module, line_starts: Value) -> tuple[Value, Value, Value]:
        """Work out the next line's spans. Returns a column of zones, its span and a valid flag.

        Each edge takes two clocks, to read its upper and its lower corner.
        """
        row, fraction = _position(m, Ruler(self._grid.y), 0, 1, line_starts, self.corners_ready)
        running = Signal()
        lower, _ = count(m, running, 2, "lower")
        edge, last_edge = count(m, lower, self._plane.columns, "edge")
        m.d.sync += [
            running.eq(self.corners_ready | line_starts | (running & ~(lower & last_edge))),
            self.address.eq(self._plane.address(row + lower, edge)),
        ]
        upper = clocked(m, self.corner)
        right = mix(m, upper.coefficient, self.corner.coefficient, fraction)
        no_floor = delay(m, upper.no_floor, MIX_CLOCKS + 2)
        write = delay_flag(m, lower & (edge != 0), _EDGE)
        column, _ = count(m, write, self._grid.x.cells, "column")
        return column, Mux(no_floor, 0, Cat(delay(m, right, 2), right)), write
