"""Multiplies by the transposed point-spread function (PSF): from sub-areas back to LEDs."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2

from ...spec.blocks import Table
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ..lib.accumulator import Accumulator
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    tree,
    tree_clocks,
)
from ..lib.ram import READ_CLOCKS, look_up_row
from ..lib.walker import Walker
from ..ports import flow, table_write
from .duty_step import gradient_shape
from .light_demand import NET_DEMAND


class Scatter(wiring.Component):
    """Turns a band's changes of net demand into the changes of its LEDs' gradients.

    Each change is weighted by the PSF and added to every LED in its sub-area's window, at one tap
    per clock for a whole group of sub-areas. After the band's last group, the sums leave at one LED
    per clock.

    Members
    -------
    seek : In(1)
        A pulse before a band, which loads `row`.
    row : In(range(kernel.y.groups))
        The band's first row of groups.
    first : In(range(zones))
        The band's first LED. It must be held until the sums have left.
    i : In(flow(ArrayLayout(NET_DEMAND, colours)))
        The changes of net demand. Those of a group come in consecutive clocks, and groups are at
        least `kernel.period` clocks apart.
    drains : Out(1)
        A pulse `Accumulator.latency` clocks before the first sum.
    o : Out(flow(ArrayLayout(gradient_shape(plan), colours)))
        The change of each LED's gradient, in raster order from `first`.
    weights : In(table_write(table))
        The host's write port for the table `spread`.
    """

    def __init__(self, panel: Panel, plan: SolverPlan, table: Table) -> None:
        self._panel, self._plan, self._table = panel, plan, table
        super().__init__(
            {
                "seek": In(1),
                "row": In(range(plan.kernel.y.groups)),
                "first": In(range(panel.zones)),
                "i": In(flow(data.ArrayLayout(NET_DEMAND, panel.colours))),
                "drains": Out(1),
                "o": Out(flow(data.ArrayLayout(gradient_shape(plan), panel.colours))),
                "weights": In(table_write(table)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, kernel = Module(), self._plan, self._plan.kernel
        span = plan.led_rows * kernel.x.leds
        m.submodules.walker = walker = Walker(kernel)
        # A band's LEDs have consecutive numbers, so the low bits are enough to address their sums.
        depth = min(1 << ceil_log2(span), self._panel.zones)
        m.submodules.sums = sums = Accumulator(self.o.payload.shape(), depth, add, span)
        _, group_ends = count(m, self.i.valid, kernel.parallelism, "point")

        # A shift register collects one group, which is then held while its window is walked.
        queue = [self.i.payload]
        for _ in range(kernel.parallelism - 1):
            queue.insert(0, clocked(m, queue[0]))
        group = Signal(
            data.ArrayLayout(self.i.payload.shape(), kernel.parallelism), reset_less=True
        )
        with m.If(walker.go):
            m.d.sync += group.eq(Cat(queue))

        # Clocks from `go` until the first tap's weights have been read, and from a tap until its
        # weighted sum over the group is ready for the accumulator.
        weights_clocks = Walker.latency + READ_CLOCKS
        term_clocks = READ_CLOCKS + MULTIPLY_CLOCKS + tree_clocks(kernel.parallelism)
        group = delay(m, group, weights_clocks - 1)
        weights = look_up_row(
            m, self._table, self.weights, walker.weight, kernel.parallelism, shares=True
        )
        for colour, term in enumerate(sums.i):
            products = [multiply(m, it[colour], w) for it, w in zip(group, weights, strict=True)]
            m.d.comb += term.eq(tree(m, add, products))

        address_clocks = term_clocks - Accumulator.lead
        _, band_ends = count(m, walker.last, plan.band_groups, "group")
        m.d.comb += [
            walker.go.eq(self.i.valid & group_ends),
            walker.seek.eq(self.seek),
            walker.row.eq(self.row),
            sums.addr.eq(delay(m, walker.led, address_clocks)),
            sums.valid.eq(delay_flag(m, walker.valid & walker.lit, address_clocks)),
            sums.first.eq(self.first),
            sums.drain.eq(
                delay_flag(m, walker.last & band_ends, address_clocks + Accumulator.settle)
            ),
            self.drains.eq(sums.drain),
        ]
        connect(m, sums.o, flipped(self.o))
        return m
