"""Sums the light of the LEDs at the light field's nodes, a few rows ahead of the raster."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.field.field import FULL_STOPS, NODE_BITS, NODE_STOPS, SUM_BITS, SUM_SHIFT, FieldPlan
from ...spec.formats import EMITTED, FACTOR, STOPS
from ...spec.panel import Panel
from ..lib.gather import Gather
from ..lib.pipeline import clocked, count, delay, delay_flag, saturate
from ..lib.presence import has_led
from ..lib.ram import Ram, look_up
from ..lib.transfer import logarithm, logarithm_clocks
from ..ports import flow, ram_port, table_write, zone_flow

ROWS_KEPT = 4
"""The rows of nodes that the field stores at a time."""

# Clocks from a node's sum until each of these is in its register.
_CHOSEN = 1  # the sum, or in idle clocks the sum that white would give
_STOPS = _CHOSEN + logarithm_clocks(SUM_BITS)  # its logarithm
_RELATIVE = _STOPS + 1  # that logarithm, relative to white's
_NODE = _RELATIVE + 1  # the same, saturated to a node's range


class Nodes(wiring.Component):
    """Computes every node once per frame, in raster order, as the logarithm of its light.

    It starts when the last zone has arrived on `emitted`, and takes `plan.row_clocks` for each row.
    With a long tail, `emitted` comes slowly from the blur, and each row of nodes starts as soon as
    the LEDs within its reach have arrived. A row waits if it would overwrite one that is in use.

    With staggered or absent LEDs, each node's sum at full duty is gathered beside its real one. It
    follows through the same logarithm, and is subtracted.

    Members
    -------
    emitted : In(zone_flow(panel, 17))
        The light of each LED, as EMITTED, which is stored in a RAM.
    shared_ram : In(ram_port(panel))
        Another stage's access to that RAM. A word is free from a frame's last node until the next
        `emitted` overwrites it.
    blurred : In(range(rows + 1))
        With a long tail, the number of rows of LEDs that have arrived.
    white : In(17)
        The light that counts as white, as a FACTOR.
    weights : In(table_write(table))
        The host's write port for the table `spread`.
    full : In(table_write(full))
        The host's write port for the table `full`, if there is one.
    row_below : In(range(rows of nodes + 1))
        The row of nodes just below the raster's current line.
    o : Out(flow(ArrayLayout(NODE_BITS, colours)))
        The nodes.
    """

    def __init__(
        self, panel: Panel, plan: FieldPlan, table: Table, full: Table | None = None
    ) -> None:
        self._plan, self._table, self._zones = plan, table, panel.zones
        self._panel, self._full = panel, full
        super().__init__(
            {
                "emitted": In(zone_flow(panel, EMITTED.bits)),
                "shared_ram": In(ram_port(panel)),
                "blurred": In(range(panel.backlight.rows + 1)),
                "white": In(FACTOR.bits),
                "weights": In(table_write(table)),
                "row_below": In(range(plan.nodes.y.cells + 1)),
                "o": Out(flow(data.ArrayLayout(NODE_BITS, panel.colours))),
                **({"full": In(table_write(full))} if full else {}),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, kernel = Module(), self._plan.kernel
        full_bits = self._full.bits if self._full else int(kernel.variants is not None)
        m.submodules.gather = gather = Gather(
            kernel, self._table, self.emitted.payload.shape(), SUM_SHIFT, full_bits
        )
        if self._full:
            m.d.comb += gather.full.eq(look_up(m, self._full, self.full, gather.leds.addr))
        elif full_bits:
            m.d.comb += gather.full.eq(has_led(m, self._panel, gather.leds.addr))
        connect(m, flipped(self.weights), gather.weights)

        active = Signal()
        row, _ = count(m, gather.row_ends, kernel.y.groups, "row")
        last_free = clocked(m, self.row_below + (ROWS_KEPT - 2))
        begins, leds_ready = self._store(m, gather), Const(1)
        if self._plan.tail:
            ready_zones = Mux(
                self.blurred == kernel.y.leds, self.blurred, self.blurred - kernel.y.taps // 2
            )
            begins, leds_ready = (
                self.emitted.valid,
                row < clocked(m, ready_zones, "ready_zones") * self._plan.zone_nodes,
            )
        m.d.sync += [
            active.eq(begins | active & ~gather.ends),
            gather.run.eq(active & leds_ready & (row <= last_free)),
        ]

        # In the clocks between nodes, the same logic takes the logarithm of white. Full duty is one
        # less than a power of two, so 1 is subtracted from white to match it.
        white = clocked(m, saturate(self.white.shift_left(FACTOR.shift - SUM_SHIFT) - 1, SUM_BITS))
        is_sum = gather.o.valid | gather.totals if full_bits else gather.o.valid
        is_white = ~delay_flag(m, is_sum, _STOPS)
        lights = [
            logarithm(m, delay(m, Mux(is_sum, it, white), _CHOSEN)) for it in gather.o.payload
        ]
        dividing = kernel.parallelism + 1 if full_bits else 0
        for light, node in zip(lights, self.o.payload, strict=True):
            from_white = Signal(range(NODE_STOPS * STOPS.one + 1), reset_less=True)
            with m.If(is_white):
                m.d.sync += from_white.eq(NODE_STOPS * STOPS.one - light)
            relative = clocked(m, light + from_white, "relative")
            if full_bits:
                gain = clocked(m, FULL_STOPS - lights[0], "gain")
                relative = clocked(m, delay(m, relative, kernel.parallelism) + gain, "divided")
            m.d.sync += node.eq(saturate(relative, NODE_BITS))
        m.d.comb += self.o.valid.eq(delay_flag(m, gather.o.valid, _NODE + dividing))
        return m

    def _store(self, m: Module, gather: Gather) -> Value:
        """Store every LED's light in the shared RAM. Returns a pulse with the last LED."""
        emitted, shared_ram = self.emitted, self.shared_ram
        m.submodules.leds = leds = Ram(emitted.payload.shape(), self._zones)
        led, last = count(m, emitted.valid, self._zones, "led")
        m.d.comb += [
            *leds.write(led, emitted.payload, emitted.valid | shared_ram.write_en),
            leds.read_addr.eq(Mux(gather.reads, gather.leds.addr, shared_ram.read_addr)),
            gather.leds.data.eq(leds.read_data),
            *(
                word.eq(stored)
                for word, stored in zip(shared_ram.read_data, leds.read_data, strict=True)
            ),
        ]
        with m.If(shared_ram.write_en):
            m.d.comb += leds.write_addr.eq(shared_ram.write_addr)
            m.d.comb += [
                a.eq(b) for a, b in zip(leds.write_data, shared_ram.write_data, strict=True)
            ]
        return emitted.valid & last
