"""The floor of each pixel, from the coefficients at the corners of its zone."""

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
from .parts import CORNER, Part, corner_plane

_SPAN = data.StructLayout({"left": COEFFICIENT.bits, "right": COEFFICIENT.bits})
"""One line's coefficients at the two sides of a zone."""

_EDGE = 1 + READ_CLOCKS + MIX_CLOCKS
"""Clocks from asking for an edge's lower corner until the line's coefficient there is known."""


def _measure(
    m: Module, ruler: Ruler, first: int, stride: int, advance: Value, restart: Value
) -> tuple[Value, Value]:
    """The zone of every `stride`-th pixel from `first` on, and how far it is through it."""
    bits, start = ruler.fraction_bits, (2 * first + 1) * ruler.half_pixel
    position = Signal(range(ruler.cuts.parts << bits), init=start)
    with m.If(restart):
        m.d.sync += position.eq(start)
    with m.Elif(advance):
        m.d.sync += position.eq(position + 2 * stride * ruler.half_pixel)
    return position[bits:], position[bits - RATE.shift : bits]


class Floor(Part):
    """Interpolates down the zones' edges one line ahead of the raster, and across as it passes.

    Members
    -------
    renewed : a pulse when the corners are ready, at least `line_clocks` before the first beat.
    address, corner : reading the corners.
    advance : a beat passes. Its floor is on `o`, `latency` clocks later.
    """

    latency = 2 * READ_CLOCKS + MIX_CLOCKS + 2

    def __init__(self, panel: Panel, block: Block) -> None:
        self._plane, self._grid = corner_plane(panel), zone_grid(panel)
        self.line_clocks = 2 * self._plane.columns + _EDGE + 2
        super().__init__(
            panel,
            block.only("floor", "fade"),
            {
                "renewed": In(1),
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
        shown, filled = Signal(), Signal()  # the two halves of the line RAMs take turns
        with m.If(self.advance):
            m.d.sync += [first.eq(last), shown.eq(shown ^ last)]
        with m.If(self.renewed):
            m.d.sync += [filled.eq(shown), ready.eq(1)]
        with m.Elif(self.advance & first):
            m.d.sync += filled.eq(~shown)
        column, span, write = self._next_line(m, self.advance & first)

        for lane in range(panel.lanes):
            m.submodules[f"line_{lane}"] = line = Ram(_SPAN, 2 * self._grid.x.cells)
            zone, share = _measure(m, Ruler(self._grid.x), lane, panel.lanes, self.advance, ends)
            m.d.comb += [
                *line.write(Cat(filled, column), span, write),
                line.read_addr.eq(Cat(shown, zone)),
            ]
            sides = line.read_data
            coefficient = mix(m, sides.left, sides.right, delay(m, share, READ_CLOCKS))
            fade = look_up(m, self.block.table("fade"), control.fade, coefficient)
            level = saturate(clocked(m, control.floor - fade), STOPS.bits)
            present = delay(m, ready & coefficient.any(), READ_CLOCKS + 1)
            m.d.sync += self.o.payload[lane][0].eq(Mux(present, level, 0))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.advance, self.latency))
        return m

    def _next_line(self, m: Module, line_starts: Value) -> tuple[Value, Value, Value]:
        """The spans of the coming line: a column, its span, and a flag for when they are valid."""
        row, share = _measure(m, Ruler(self._grid.y), 0, 1, line_starts, self.renewed)
        running = Signal()
        lower, _ = count(m, running, 2, "lower")
        edge, last_edge = count(m, lower, self._plane.columns, "edge")
        m.d.sync += [
            running.eq(self.renewed | line_starts | (running & ~(lower & last_edge))),
            self.address.eq(self._plane.address(row + lower, edge)),
        ]
        upper = clocked(m, self.corner)
        right = mix(m, upper.coefficient, self.corner.coefficient, share)
        spared = delay(m, upper.spared, MIX_CLOCKS + 2)
        write = delay_flag(m, lower & (edge != 0), _EDGE)
        column, _ = count(m, write, self._grid.x.cells, "column")
        return column, Mux(spared, 0, Cat(delay(m, right, 2), right)), write
