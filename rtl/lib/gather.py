"""Convolution from the LEDs to a kernel's points: a weighted sum over each point's window."""

from typing import Any

from amaranth.hdl import Module, Mux, Shape, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Table
from ...spec.formats import FACTOR
from ...spec.lib.kernel import Kernel
from ..ports import flow, table_write, window
from .pipeline import MULTIPLY_CLOCKS, count, delay_flag, multiply
from .ram import READ_CLOCKS, look_up_row
from .walker import Walker


class Gather(wiring.Component):
    """Computes the sums of one group of points every `kernel.period` clocks, in raster order.

    The points of a group are summed in parallel, with one multiplier each per colour, and one LED
    is read per clock. Their sums then leave one per clock, without their `drop` low bits. The first
    leaves `latency` clocks after `begins`.

    Members
    -------
    leds : Out(window(LEDs, leds))
        The read port of the RAM that holds each LED's value per colour.
    reads : Out(1)
        High in the clocks in which that port is needed.
    seek : In(1)
        Between two rows of groups, go on with `row` instead of the next one.
    row : In(range(kernel.y.groups))
        The row for `seek`.
    weights : In(table_write(table))
        The host's write port for the kernel's table.
    run : In(1)
        New groups begin while this is high.
    begins : Out(1)
        A pulse when a group begins.
    row_ends, ends : Out(1)
        With `begins`: the group is the last of its row, and the last of all.
    o : Out(flow(sums))
        One sum per colour for each point.
    """

    def __init__(self, kernel: Kernel, table: Table, leds: data.ArrayLayout, drop: int) -> None:
        self._kernel, self._table, self._drop = kernel, table, drop
        self.latency = Walker.latency + READ_CLOCKS + MULTIPLY_CLOCKS + kernel.taps
        value = Shape.cast(leds.elem_shape)
        self._sum = Shape(value.width + FACTOR.shift, value.signed)
        sums = data.ArrayLayout(Shape(self._sum.width - drop, value.signed), leds.length)
        super().__init__(
            {
                "leds": Out(window(kernel.y.leds * kernel.x.leds, leds)),
                "reads": Out(1),
                "seek": In(1),
                "row": In(range(kernel.y.groups)),
                "weights": In(table_write(table)),
                "run": In(1),
                "begins": Out(1),
                "row_ends": Out(1),
                "ends": Out(1),
                "o": Out(flow(sums)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, kernel = Module(), self._kernel
        m.submodules.walker = walker = Walker(kernel)

        busy = Signal()
        _, period_ends = count(m, busy, kernel.period, "slot")
        begin = self.run & (~busy | period_ends)
        m.d.sync += [self.begins.eq(begin), busy.eq(begin | busy & ~period_ends)]
        m.d.comb += [
            walker.go.eq(self.begins),
            walker.seek.eq(self.seek),
            walker.row.eq(self.row),
            self.row_ends.eq(self.begins & walker.row_ends),
            self.ends.eq(self.begins & walker.ends),
            self.leds.addr.eq(walker.led),
            self.reads.eq(walker.valid),
        ]

        weights = look_up_row(
            m, self._table, self.weights, walker.weight, kernel.parallelism, shares=True
        )
        # A tap's addresses are followed by the LED's value and the weights (READ_CLOCKS), and then
        # by their products (MULTIPLY_CLOCKS). The last tap moves the totals into a shift register,
        # so that the accumulators are free for the next group at once.
        adding = delay_flag(m, walker.valid, READ_CLOCKS + MULTIPLY_CLOCKS)
        last = delay_flag(m, walker.last, READ_CLOCKS + MULTIPLY_CLOCKS)
        for value, result in zip(self.leds.data, self.o.payload, strict=True):
            queue = [Signal.like(result, name="sum", reset_less=True) for _ in weights]
            for weight, slot, next_slot in zip(
                weights, queue, [*queue[1:], queue[-1]], strict=True
            ):
                accumulator = Signal(self._sum, reset_less=True)
                total = accumulator + multiply(m, value, weight)
                m.d.sync += [
                    accumulator.eq(Mux(last | ~adding, 0, total)),
                    slot.eq(Mux(last, total[self._drop :], next_slot)),
                ]
            m.d.comb += result.eq(queue[0])
        sums_to_send = Signal(kernel.parallelism)
        m.d.sync += sums_to_send.eq(Mux(last, -1, sums_to_send >> 1))
        m.d.comb += self.o.valid.eq(sums_to_send[0])
        return m
