"""A separable blur over the grid of LEDs, which stands for the long tail of the PSF."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Block
from ...spec.formats import EMITTED, FACTOR
from ...spec.lib.blur import GAIN, PASS_OVERHEAD, BlurPlan
from ..ports import control, flow
from .pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    round_off,
    saturate,
)
from .ram import READ_CLOCKS, Ram, look_up

# Clocks from a tap being counted until each of these is in its register.
_STEP = 1  # what the tap does: its term, and whether it begins an arm or ends a sum
_POSITION = _STEP + 1  # its LED along the axis, and its reflections at the side walls
_ADDRESS = _POSITION + 1  # of its value and of its weight
_VALUE = _ADDRESS + READ_CLOCKS  # and its weight
_PRODUCT = _VALUE + MULTIPLY_CLOCKS
_SUM = _PRODUCT + 1

_GAIN_CLOCKS = MULTIPLY_CLOCKS + 2  # to multiply, round and saturate


def _flag(flags: Any, tap: Value) -> Value:
    """`flags[tap]`, from constants."""
    return Cat(Const(int(flag), 1) for flag in flags).bit_select(tap, 1)


class Blur(wiring.Component):
    """Blurs one value per zone. The plan (spec/lib/blur.py) gives the order of the taps.

    The blur starts when the last zone has come in, and gives one row of zones every
    `plan.row_clocks`. One multiplier per channel does all the work, at one tap per clock. One RAM
    holds the input zones and, after them, one more row for each term of the blur: that term's
    column sums for the output row in hand.

    Members
    -------
    control : In(control(block))
        The write ports of the tables `tail` and `tail_gains`.
    i : In(flow(ArrayLayout(17, channels)))
        Every zone in raster order. A new set must wait until `o` is complete.
    o : Out(flow(ArrayLayout(17, channels)))
        The blurred zones in raster order.
    unblurred : Out(ArrayLayout(17, channels))
        With each zone of `o`, the same zone of `i`, multiplied by the first weight, which is 1.
    rows : Out(range(rows + 1))
        The rows of `o` that are complete. It returns to 0 when `i` begins.
    """

    def __init__(self, plan: BlurPlan, block: Block, channels: int) -> None:
        self._plan, self._block = plan, block.only(*(table.name for table in plan.tables()))
        self._rows, self._columns = plan.panel.backlight.rows, plan.panel.backlight.columns
        zones = flow(data.ArrayLayout(EMITTED.bits, channels))
        super().__init__(
            {
                "control": In(control(self._block)),
                "i": In(zones),
                "o": Out(zones),
                "unblurred": Out(data.ArrayLayout(EMITTED.bits, channels)),
                "rows": Out(range(self._rows + 1)),
            }
        )

    def take_tables(self, m: Module, stage_control: Any) -> None:
        """Connect the tables to the control port of the stage that `m` describes."""
        connect(m, flipped(stage_control.tail), self.control.tail)
        if self._plan.lossy:
            connect(m, flipped(stage_control.tail_gains), self.control.tail_gains)

    def elaborate(self, platform: Any) -> Module:
        m, plan, (terms, offsets) = Module(), self._plan, self._plan.taps
        running, across, summed = Signal(), Signal(), Signal()
        tap, last_tap = count(m, running, len(terms), "tap")
        column, last_column = count(m, running & last_tap, self._columns, "column")
        pass_ends = running & last_tap & last_column
        drained = delay_flag(m, pass_ends, PASS_OVERHEAD)

        # The write address, for an input zone or for a column sum.
        stores = summed & ~across
        stored_term, last_term = count(m, stores, len(plan.blur.shares), "stored_term")
        stored_column, fills_row = count(
            m, self.i.valid | stores & last_term, self._columns, "stored_column"
        )
        row_in, row_out = self.i.valid & fills_row, drained & across
        row, last_row = count(m, row_in | row_out, self._rows, "row")
        begins = row_in & last_row | drained & ~(across & last_row)
        m.d.sync += [
            running.eq(begins | running & ~pass_ends),
            across.eq(across ^ drained),
            self.rows.eq(Mux(self.i.valid, 0, self.rows + row_out)),
        ]

        term = clocked(
            m, Cat(_flag(terms >> bit & 1, tap) for bit in range(len(stored_term))), "term"
        )
        ends_term = _flag(np.diff(terms, append=0) != 0, tap)
        ends_sum = delay_flag(m, running & Mux(across, last_tap, ends_term), _PRODUCT)
        position, bounces = self._walk(
            m,
            begins=clocked(m, _flag(offsets == 0, tap)),
            back=clocked(m, _flag(np.append(offsets[1:] < 0, False), tap)),
            centre=clocked(m, Mux(across, column, row)),
            wall=clocked(m, Mux(across, self._columns - 1, self._rows - 1)),
        )

        kept_rows = self._rows + len(plan.blur.shares)
        m.submodules.values = values = Ram(self.i.payload.shape(), kept_rows << len(column))
        read_column = Mux(across, position, delay(m, column, _POSITION))[: len(column)]
        read_row = Mux(across, self._rows + delay(m, term, _POSITION - _STEP), position)
        entry = clocked(m, Cat(delay(m, tap, _POSITION), across, bounces))
        weight = look_up(m, self._block.table("tail"), self.control.tail, entry)

        adding = delay_flag(m, running, _PRODUCT)
        sums = Signal(self.i.payload.shape(), reset_less=True)
        for value, result in zip(values.read_data, sums, strict=True):
            accumulator = Signal(EMITTED.bits + FACTOR.shift, reset_less=True)
            total = accumulator + multiply(m, value, weight)
            m.d.sync += [
                accumulator.eq(Mux(ends_sum | ~adding, FACTOR.one // 2, total)),
                result.eq(total[FACTOR.shift :]),
            ]
        m.d.comb += [
            summed.eq(delay_flag(m, ends_sum, _SUM - _PRODUCT)),
            values.read_addr.eq(clocked(m, Cat(read_column, read_row))),
            *values.write(
                Cat(stored_column, Mux(summed, self._rows + stored_term, row)),
                Mux(summed, sums, self.i.payload),
                self.i.valid | stores,
            ),
        ]
        # A sum's first tap is the zone itself. That value needs two registers, because the next sum
        # begins before this one has left.
        unblurred_value, next_unblurred = (
            Signal.like(sums, name=name, reset_less=True)
            for name in ("unblurred_value", "next_unblurred")
        )
        with m.If(delay_flag(m, tap == 0, _VALUE)):
            m.d.sync += next_unblurred.eq(values.read_data)
        with m.If(delay_flag(m, last_tap, _VALUE)):
            m.d.sync += unblurred_value.eq(next_unblurred)
        self._put_out(m, sums, unblurred_value, summed & across)
        return m

    def _walk(
        self, m: Module, begins: Value, back: Value, centre: Value, wall: Value
    ) -> tuple[Value, Value]:
        """One clock later, the tap's LED along the axis, and the side walls that its arm has met.

        An arm starts at `centre`, and is reflected at positions 0 and `wall`. The count saturates.
        """
        position = Signal(range(max(self._rows, self._columns)), reset_less=True)
        bounces = Signal(range(self._plan.shape[0]), reset_less=True)
        backwards = Signal(reset_less=True)
        with m.If(begins):
            m.d.sync += [position.eq(centre), backwards.eq(back), bounces.eq(0)]
        with m.Elif(Mux(backwards, position == 0, position == wall)):
            m.d.sync += [backwards.eq(~backwards), bounces.eq(bounces + ~bounces.all())]
        with m.Else():
            m.d.sync += position.eq(position + Mux(backwards, -1, 1))
        return position, bounces

    def _put_out(
        self, m: Module, sums: data.View, unblurred_value: data.View, valid: Value
    ) -> None:
        """Drive the outputs. With lossy side walls, each zone is first multiplied by its gain."""
        if not self._plan.lossy:
            m.d.comb += [
                self.o.payload.eq(sums),
                self.o.valid.eq(valid),
                self.unblurred.eq(unblurred_value),
            ]
            return
        # Sums are more than READ_CLOCKS apart, so each finds its gain waiting.
        zone, _ = count(m, valid, self._rows * self._columns, "zone")
        gain = look_up(m, self._block.table("tail_gains"), self.control.tail_gains, zone)
        for total, result in zip(sums, self.o.payload, strict=True):
            scaled = clocked(m, round_off(multiply(m, total, gain), GAIN.shift), "scaled")
            m.d.sync += result.eq(saturate(scaled, EMITTED.bits))
        m.d.comb += [
            self.o.valid.eq(delay_flag(m, valid, _GAIN_CLOCKS)),
            self.unblurred.eq(delay(m, unblurred_value, _GAIN_CLOCKS)),
        ]
