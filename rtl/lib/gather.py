"""From the LEDs to a kernel's points: a weighted sum over each window."""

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
    """While `run` is high, begins one group of points every period of the kernel.

    A group's sums leave one per clock, without their `drop` low bits. The first comes
    `latency` clocks after `begins`.

    Members
    -------
    leds, reads : the RAM that has a value per colour for every LED, and when its port is needed.
    seek, row : as on the walker.
    weights : rewrites the table.
    begins, row_ends, ends : a group begins, and is the last of its row, and of all.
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
        adding = delay_flag(m, walker.valid, READ_CLOCKS + MULTIPLY_CLOCKS)
        last = delay_flag(m, walker.last, READ_CLOCKS + MULTIPLY_CLOCKS)
        for value, result in zip(self.leds.data, self.o.payload, strict=True):
            queue = [Signal.like(result, name="sum", reset_less=True) for _ in weights]
            for weight, slot, behind in zip(weights, queue, [*queue[1:], queue[-1]], strict=True):
                so_far = Signal(self._sum, reset_less=True)
                total = so_far + multiply(m, value, weight)
                m.d.sync += [
                    so_far.eq(Mux(last | ~adding, 0, total)),
                    slot.eq(Mux(last, total[self._drop :], behind)),
                ]
            m.d.comb += result.eq(queue[0])
        waiting = Signal(kernel.parallelism)
        m.d.sync += waiting.eq(Mux(last, -1, waiting >> 1))
        m.d.comb += self.o.valid.eq(waiting[0])
        return m
