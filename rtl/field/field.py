"""Computes the light behind each pixel, by summing it at nodes and interpolating in stops."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.field.field import (
    BLEND_BITS,
    FIELD_STAGE,
    NODE_BITS,
    NODE_ORIGIN,
    POSITION_SHIFT,
    field_plan,
    position_line,
)
from ...spec.formats import EMITTED, FACTOR
from ...spec.grid import Cuts
from ...spec.panel import Panel
from ..lib.blur import Blur
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    step_or_restart,
)
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import flow, ram_port, stops, zone_flow
from ..stage import Stage, Tap
from .nodes import ROWS_KEPT, Nodes

_BLEND_CLOCKS = MULTIPLY_CLOCKS + 1

# Clocks from a beat's `tick` until each of these is in its register.
_ADDRESS = 1  # the RAM address of the nodes to the right of the beat
_ROWS = _ADDRESS + READ_CLOCKS  # those nodes, from the even row and from the odd row
_NODE = _ROWS + _BLEND_CLOCKS  # their vertical interpolation, on the beat's line

_SPAN = data.StructLayout({"start": NODE_BITS, "rise": signed(NODE_BITS + 1)})
"""The light between two nodes on a line: its value at the left node, and its rise from there."""


def _blend(m: Module, start: Value, rise: Value, fraction: Value) -> Value:
    """Linear interpolation: `start + rise * fraction`, rounded, _BLEND_CLOCKS later."""
    base = Cat(Const(1 << BLEND_BITS >> 1, BLEND_BITS), delay(m, start, MULTIPLY_CLOCKS))
    return clocked(m, (base + multiply(m, rise, fraction))[BLEND_BITS:], "blended")


def _position(m: Module, cuts: Cuts, first: int, stride: int, step: Value, last: Value) -> Value:
    """A counter of the position of pixels `first`, `first + stride` and so on, in node spacings.

    The result has BLEND_BITS fraction bits. It advances on `step`, and restarts if `last` is high
    too.
    """
    start, pitch = position_line(cuts)
    position = Signal(range(start + (cuts.pixels + stride) * pitch), init=start + first * pitch)
    step_or_restart(m, position, position + stride * pitch, step, last)
    return position[POSITION_SHIFT - BLEND_BITS :]


class Field(Stage):
    """Interpolates the light behind each pixel bilinearly between nodes, at one beat per clock.

    `Nodes` computes the nodes a few rows ahead of the raster. Even and odd rows of nodes have a RAM
    each, so that the rows above and below a line can be read in the same clock. Each beat
    interpolates one node vertically, and each pixel then interpolates horizontally between two such
    nodes. If nodes are less than a beat apart, a beat interpolates two, and even and odd columns
    have separate RAMs too. Beyond the outermost nodes the light is constant, as it would be between
    a node and its mirror image.

    Members
    -------
    emitted : In(zone_flow(panel, 17))
        The light that each LED will emit, as EMITTED. It must end `setup` clocks before the frame.
    shared_ram : In(ram_port(panel))
        Lets the power stage use the RAM of LED values while the field does not. See `Nodes`.
    white : In(17)
        The light that counts as white, as a FACTOR.
    tick : In(1)
        A pulse for each beat of the frame.
    o : Out(flow(stops(panel, colours)))
        The light behind that beat's pixels, in STOPS, `latency` clocks after `tick`.
    """

    spec = FIELD_STAGE

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = field_plan(panel)
        self.line_clocks, self.setup = plan.line_clocks, plan.setup
        self._nodes_per_beat = -(-panel.lanes * plan.nodes.x.parts // panel.lcd.width)
        """The most nodes that the raster can pass in one beat, which is 1 or 2."""
        # Two nodes take an extra clock to be put in left-to-right order. After that, one clock
        # updates the spans, and _BLEND_CLOCKS interpolate each pixel.
        self._ordered = _NODE + self._nodes_per_beat - 1
        self.latency = self._ordered + 1 + _BLEND_CLOCKS
        members = {
            "emitted": In(zone_flow(panel, EMITTED.bits)),
            "shared_ram": In(ram_port(panel)),
            "white": In(FACTOR.bits),
            "tick": In(1),
            "o": Out(flow(stops(panel, panel.colours))),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"field": Tap(self.o, self.panel.beats)}

    def elaborate(self, platform: Any) -> Module:
        m, panel, grid = Module(), self.panel, self._plan.nodes
        full = next((table for table in self.block.all(Table) if table.name == "full"), None)
        m.submodules.nodes = nodes = Nodes(panel, self._plan, self.block.table("spread"), full)
        if full:
            connect(m, flipped(self.control.full), nodes.full)
        emitted = flipped(self.emitted)
        if self._plan.tail:
            m.submodules.blur = blur = Blur(self._plan.tail, self.block, panel.colours)
            connect(m, emitted, blur.i)
            blur.take_tables(m, self.control)
            m.d.comb += nodes.blurred.eq(blur.rows)
            emitted = blur.o
        connect(m, emitted, nodes.emitted)
        connect(m, flipped(self.shared_ram), nodes.shared_ram)
        connect(m, flipped(self.control.spread), nodes.weights)

        _, line_ends = count(m, self.tick, panel.line_beats, "beat")
        _, last_line = count(m, self.tick & line_ends, panel.lcd.height, "line")
        y = _position(m, grid.y, 0, 1, self.tick & line_ends, last_line)
        xs = [
            _position(m, grid.x, n, panel.lanes, self.tick, line_ends) for n in range(panel.lanes)
        ]
        column = xs[-1][BLEND_BITS:]  # the node to the right of the beat's last pixel
        m.d.comb += [nodes.white.eq(self.white), nodes.row_below.eq(y[BLEND_BITS:])]

        # Between lines, `prime` loads the line's first node. Within a line, `moves` is the number
        # of nodes that a beat has passed, and `insides` says which of them lie on the panel.
        in_blanking, passed = Signal(init=1), Signal(self._nodes_per_beat)
        with m.If(self.tick):
            m.d.sync += [in_blanking.eq(line_ends), passed.eq(Mux(line_ends, 0, column))]
        prime = delay(m, in_blanking & ~self.tick, self._ordered)
        moves = delay(m, Mux(self.tick, column - passed, 0)[: self._nodes_per_beat], self._ordered)
        insides = [
            delay(m, column < grid.x.cells + back, self._ordered)
            for back in reversed(range(self._nodes_per_beat))
        ]
        # A beat's last pixel lies in span 0. An earlier pixel may lie in a span further left.
        span_indices = [
            delay(m, clocked(m, (column - x[BLEND_BITS:])[: self._nodes_per_beat]), self._ordered)
            for x in xs[:-1]
        ]
        fractions = [delay(m, x[:BLEND_BITS], self._ordered + 1) for x in xs]

        fetched = self._fetch(m, nodes.o, y, Mux(self.tick, column, 0))
        for colour, new_nodes in enumerate(fetched):
            spans = _spans(m, new_nodes, insides, prime, moves)
            for span_index, fraction, light in zip(
                [*span_indices, Const(0)], fractions, self.o.payload, strict=True
            ):
                span = _SPAN(Value.cast(Array(it.as_value() for it in spans)[span_index]))
                m.d.comb += light[colour].eq(
                    _blend(m, span.start + NODE_ORIGIN, span.rise, fraction)
                )
        m.d.comb += self.o.valid.eq(delay_flag(m, self.tick, self.latency))
        return m

    def _fetch(self, m: Module, computed: Any, y: Value, column: Value) -> list[list[Value]]:
        """Store the nodes as they are computed, and interpolate them vertically for line `y`.

        Returns each colour's new nodes from left to right. The last of them is the node at
        `column`.
        """
        rows, columns = self._plan.nodes.shape
        write_column, row_ends = count(m, computed.valid, columns, "write_column")
        write_row, _ = count(m, computed.valid & row_ends, rows, "write_row")
        write_row, select = Cat(write_row, 0, 0), self._nodes_per_beat - 1
        row_below, fraction, one = y[BLEND_BITS:], y[:BLEND_BITS], 1 << BLEND_BITS

        def bank(odd_row: int, odd_column: int) -> Any:
            """The RAM for one parity of row and column. Returns its node nearest to the beat."""
            depth = -(-columns // self._nodes_per_beat) * ROWS_KEPT // 2
            ram = m.submodules[f"nodes_{odd_row}_{odd_column}"] = Ram(
                computed.payload.shape(), depth
            )
            own = (write_row[0] == odd_row) & (write_column[:select] == odd_column)
            slot = clocked(m, (row_below - odd_row + ROWS_KEPT)[1])
            m.d.comb += [
                *ram.write(
                    Cat(write_row[1], write_column[select:]), computed.payload, computed.valid & own
                ),
                ram.read_addr.eq(delay(m, Cat(slot, (column - odd_column)[select:]), _ADDRESS)),
            ]
            return ram.read_data

        # Always interpolating from the even row to the odd row avoids swapping the RAMs' outputs.
        # Above the first row of nodes and below the last, that row gets all the weight.
        towards_odd = Mux(row_below == 0, 0, Mux(row_below[0], fraction, one - fraction))
        towards_odd = Mux(row_below == rows, 0 if rows % 2 else one, towards_odd)[: BLEND_BITS + 1]
        towards_odd = delay(m, towards_odd, _ROWS)
        blended = [
            [
                _blend(m, even, odd - even, towards_odd)[:NODE_BITS]
                for even, odd in zip(bank(0, odd_column), bank(1, odd_column), strict=True)
            ]
            for odd_column in range(self._nodes_per_beat)
        ]
        if self._nodes_per_beat == 1:
            return [[node] for node in blended[0]]
        ends_odd = delay(m, column[0], _NODE)
        return [
            [clocked(m, Mux(ends_odd, even, odd)), clocked(m, Mux(ends_odd, odd, even))]
            for even, odd in zip(*blended, strict=True)
        ]


def _spans(
    m: Module, new_nodes: list[Value], insides: list[Value], prime: Value, moves: Value
) -> list[Any]:
    """A shift register of the spans that a beat's pixels lie in, with the rightmost first.

    It is updated a clock after `new_nodes`, of which the last `moves` are shifted in. A node
    outside the panel repeats the node before it.
    """
    spans = [Signal(_SPAN, name="span", reset_less=True) for _ in range(len(new_nodes) + 1)]
    right = Signal(NODE_BITS, reset_less=True)
    arriving, start, before = list[Value](), right, right
    for node, inside in zip(new_nodes, insides, strict=True):
        arriving.insert(0, Cat(start, Mux(inside, node - before, 0)))
        start, before = Mux(inside, node, start), node
    with m.If(prime):
        m.d.sync += [right.eq(new_nodes[-1]), spans[0].start.eq(new_nodes[-1]), spans[0].rise.eq(0)]
    for new in range(1, len(new_nodes) + 1):
        with m.Elif(moves == new):
            m.d.sync += [right.eq(start), Cat(spans).eq(Cat(*arriving[:new], *spans))]
    return spans
