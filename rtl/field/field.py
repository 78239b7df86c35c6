"""The light behind each pixel: summed at nodes, and interpolated between them in stops."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...golden_model.description.field.field import (
    BLEND_BITS,
    NODE_BITS,
    NODE_ORIGIN,
    POSITION_SHIFT,
    field_block,
    field_plan,
    position_line,
)
from ...golden_model.description.formats import EMITTED, FACTOR
from ...golden_model.description.grid import Cuts
from ...golden_model.description.panel import Panel
from ..lib.blur import Blur
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow, stops, zone_flow
from ..stage import Stage, Tap
from .nodes import ROWS_KEPT, Nodes

_BLEND_CLOCKS = MULTIPLY_CLOCKS + 1

# Clocks from a beat until each of these is in its register.
_ADDRESS = 1  # where the nodes to the right of the beat are stored
_ROWS = _ADDRESS + READ_CLOCKS  # those nodes, in the even row and in the odd one
_NODE = _ROWS + _BLEND_CLOCKS  # the node between the two, on the beat's line
_WINDOW = _NODE + 1  # the three nodes of the line that the beat's pixels lie between
_LIGHT = _WINDOW + _BLEND_CLOCKS  # each pixel's light


def _blend(m: Module, start: Value, end: Value, way: Value, origin: int = 0) -> Value:
    """`origin` plus the point `way` from `start` to `end`, rounded, _BLEND_CLOCKS later."""
    base = Cat(Const(1 << BLEND_BITS >> 1, BLEND_BITS), delay(m, start + origin, MULTIPLY_CLOCKS))
    return clocked(m, (base + multiply(m, end - start, way))[BLEND_BITS:], "blended")


def _position(m: Module, cuts: Cuts, first: int, stride: int, step: Value, last: Value) -> Value:
    """The place among the nodes of pixels `first`, `first + stride` and so on."""
    start, pitch = position_line(cuts)
    position = Signal(range((cuts.cells + 1) << POSITION_SHIFT), init=start + first * pitch)
    with m.If(step):
        m.d.sync += position.eq(Mux(last, position.init, position + stride * pitch))
    return position[POSITION_SHIFT - BLEND_BITS :]


class Field(Stage):
    """Gives the light behind each beat, `latency` clocks after its `tick`.

    Even and odd rows of nodes have a RAM each, so the rows above and below a line are read at
    once. A beat blends one new node between those rows, and each pixel between two such nodes.
    Beyond the outermost nodes the light is level, as between a node and its mirror image.
    """

    latency = _LIGHT

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = field_plan(panel)
        self.line_clocks, self.setup = plan.line_clocks, plan.setup
        members = {
            "emitted": In(zone_flow(panel, EMITTED.bits)),
            "white": In(FACTOR.bits),
            "tick": In(1),
            "o": Out(flow(stops(panel, panel.colours))),
        }
        super().__init__(panel, field_block(panel), members)

    def taps(self) -> dict[str, Tap]:
        return {"field": Tap(self.o, self.panel.beats)}

    def elaborate(self, platform: Any) -> Module:
        m, panel, grid = Module(), self.panel, self._plan.nodes
        m.submodules.nodes = nodes = Nodes(panel, self._plan, self.block.table("spread"))
        emitted = flipped(self.emitted)
        if self._plan.tail:
            m.submodules.blur = blur = Blur(self._plan.tail, self.block, panel.colours)
            connect(m, emitted, blur.i)
            blur.take_tables(m, self.control)
            m.d.comb += nodes.blurred.eq(blur.rows)
            emitted = blur.o
        connect(m, emitted, nodes.emitted)
        connect(m, flipped(self.control.spread), nodes.weights)

        _, line_ends = count(m, self.tick, panel.line_beats, "beat")
        _, last_line = count(m, self.tick & line_ends, panel.lcd.height, "line")
        y = _position(m, grid.y, 0, 1, self.tick & line_ends, last_line)
        xs = [
            _position(m, grid.x, n, panel.lanes, self.tick, line_ends) for n in range(panel.lanes)
        ]
        column = xs[-1][BLEND_BITS:]  # the node to the right of the beat's last pixel
        m.d.comb += [nodes.white.eq(self.white), nodes.row_below.eq(y[BLEND_BITS:])]

        # Between lines the window of nodes is filled with the first one.
        in_blanking, was_odd = Signal(init=1), Signal()
        with m.If(self.tick):
            m.d.sync += [in_blanking.eq(line_ends), was_odd.eq(column[0] & ~line_ends)]
        prime = delay(m, in_blanking & ~self.tick, _NODE)
        advance = delay(m, self.tick & (column[0] != was_odd), _NODE)
        inside = delay(m, column != grid.x.cells, _NODE)

        fetched = self._between_rows(m, nodes.o, y, Mux(self.tick, column, 0))
        for colour, node in enumerate(fetched):
            far_left = Signal(NODE_BITS, reset_less=True)
            left = Signal(NODE_BITS, reset_less=True)
            right = Signal(NODE_BITS, reset_less=True)
            with m.If(prime):
                m.d.sync += [left.eq(node), right.eq(node)]
            with m.Elif(advance):
                m.d.sync += [far_left.eq(left), left.eq(right), right.eq(Mux(inside, node, right))]
            for x, light in zip(xs, self.o.payload, strict=True):
                behind = 0 if x is xs[-1] else delay(m, x[BLEND_BITS] != column[0], _WINDOW)
                start, end = Mux(behind, far_left, left), Mux(behind, left, right)
                way = delay(m, x[:BLEND_BITS], _WINDOW)
                m.d.comb += light[colour].eq(_blend(m, start, end, way, NODE_ORIGIN))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.tick, self.latency))
        return m

    def _between_rows(self, m: Module, made: Any, y: Value, column: Value) -> list[Value]:
        """Store nodes as they are made, and give each colour's light at `column` on line `y`."""
        rows, columns = self._plan.nodes.shape
        made_column, row_ends = count(m, made.valid, columns, "made_column")
        made_row, _ = count(m, made.valid & row_ends, rows, "made_row")
        made_row = Cat(made_row, 0, 0)

        row_below, way, one = y[BLEND_BITS:], y[:BLEND_BITS], 1 << BLEND_BITS
        banks = []
        for odd in (0, 1):
            bank = m.submodules[f"rows_{odd}"] = Ram(made.payload.shape(), columns * ROWS_KEPT // 2)
            slot = clocked(m, (row_below - odd + ROWS_KEPT)[1])
            m.d.comb += [
                *bank.write(
                    Cat(made_row[1], made_column), made.payload, made.valid & (made_row[0] == odd)
                ),
                bank.read_addr.eq(delay(m, Cat(slot, column), _ADDRESS)),
            ]
            banks.append(bank.read_data)

        towards_odd = Mux(row_below == 0, 0, Mux(row_below[0], way, one - way))
        towards_odd = Mux(row_below == rows, 0 if rows % 2 else one, towards_odd)[: BLEND_BITS + 1]
        towards_odd = delay(m, towards_odd, _ROWS)
        return [_blend(m, even, odd, towards_odd) for even, odd in zip(*banks, strict=True)]
