"""Convolution from the LEDs to a kernel's points: a weighted sum over each point's window."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Table
from ...spec.formats import FACTOR
from ...spec.lib.kernel import Kernel
from ..ports import flow, table_write, window
from .pipeline import MULTIPLY_CLOCKS, count, delay, delay_flag, multiply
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
    full : In(full_bits)
        With the data of `leds`: that LED's value at full duty. One bit stands for just under 1.
    totals : Out(1)
        If `full` has any bits, a group's sums are followed by as many sums of `full`, in the first
        colour of `o`. This flag marks them, and `o.valid` is low.
    """

    def __init__(
        self, kernel: Kernel, table: Table, leds: data.ArrayLayout, drop: int, full_bits: int = 0
    ) -> None:
        self._kernel, self._table, self._drop = kernel, table, drop
        self._full_bits = full_bits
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
                **({"full": In(full_bits), "totals": Out(1)} if full_bits else {}),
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
        black = kernel.variants and kernel.variants.black
        lit = delay(m, walker.lit, READ_CLOCKS) if black else None

        def seen(value: Value) -> Value:
            return value if lit is None else Mux(lit, value, 0)

        def summed(term: Value, shape: Shape, start: int = 0) -> Value:
            accumulator = Signal(shape, reset_less=True)
            total = accumulator + term
            m.d.sync += accumulator.eq(Mux(last | ~adding, start, total))
            return total

        def weighted(value: Value) -> list[Value]:
            return [summed(multiply(m, value, w), self._sum)[self._drop :] for w in weights]

        def counted(flag: Value) -> list[Value]:
            """`weighted` without multipliers: a sum of weights, scaled, less its last bit."""
            terms = [delay(m, Mux(flag, w, 0), MULTIPLY_CLOCKS) for w in weights]
            ones = Const(-1, FACTOR.shift - self._drop)
            return [Cat(ones, summed(term, Shape(FACTOR.bits), -1)) for term in terms]

        colours = [weighted(seen(value)) for value in self.leds.data]
        if self._full_bits:
            colours[0] += (counted if self._full_bits == 1 else weighted)(seen(self.full))
            m.d.comb += self.totals.eq(delay_flag(m, self.o.valid, kernel.parallelism))
        for sums, result in zip(colours, self.o.payload, strict=True):
            queue = [Signal.like(result, name="sum", reset_less=True) for _ in sums]
            for total, slot, next_slot in zip(sums, queue, [*queue[1:], queue[-1]], strict=True):
                m.d.sync += slot.eq(Mux(last, total, next_slot))
            m.d.comb += result.eq(queue[0])
        sums_to_send = Signal(kernel.parallelism)
        m.d.sync += sums_to_send.eq(Mux(last, -1, sums_to_send >> 1))
        m.d.comb += self.o.valid.eq(sums_to_send[0])
        return m
