"""One step of a ramp."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.formats import DUTY
from ...golden_model.description.leds.ramp import KEEP, SLOT_CLOCKS, TOE
from ..lib.pipeline import MULTIPLY_CLOCKS, delay, delay_flag, hold, multiply
from ..ports import flow

_BITS_PER_CLOCK = 2
_WIDE = DUTY.bits + 1
"""Bits of a duty with its toe."""


class HarmonicStep(wiring.Component):
    """Moves `duty` towards `goal`, until the share `keep` of the way in 1 / duty is left.

    With the toe added to both, that is `duty * goal / (duty + keep * (goal - duty))`, rounded
    down. Unless all is kept, the duty first moves by one code, so it always arrives exactly.

    It takes a step every SLOT_CLOCKS, and answers `latency` clocks later.
    """

    latency = 1 + MULTIPLY_CLOCKS + 1 + SLOT_CLOCKS

    def __init__(self) -> None:
        step = data.StructLayout({"duty": DUTY.bits, "goal": DUTY.bits, "keep": KEEP.bits})
        super().__init__({"i": In(flow(step)), "o": Out(flow(DUTY.bits))})

    def elaborate(self, platform: Any) -> Module:
        m, step = Module(), self.i.payload
        # Clock 1: both ends of the way, with the toe.
        rests = step.keep[KEEP.shift] | (step.duty == step.goal)
        toe = Mux(rests, TOE, Mux(step.duty < step.goal, TOE + 1, TOE - 1))
        duty, goal = hold(m, step.duty + toe, "duty"), hold(m, step.goal + TOE, "goal")
        keep = hold(m, Mux(step.keep[KEEP.shift], KEEP.one, step.keep), "keep")

        # Clock 3: the two products.
        dividend = multiply(m, duty, goal)
        kept = multiply(m, goal - duty, keep).shift_right(KEEP.shift)
        loads = delay_flag(m, self.i.valid, 1 + MULTIPLY_CLOCKS)

        # From clock 4: long division. The quotient enters `low` as the dividend leaves it.
        divisor, rest = Signal(_WIDE, reset_less=True), Signal(_WIDE, reset_less=True)
        low = Signal(_BITS_PER_CLOCK * SLOT_CLOCKS, reset_less=True)
        next_rest, next_low = rest, low
        for _ in range(_BITS_PER_CLOCK):
            tried = Cat(next_low[-1], next_rest)
            less = Signal(_WIDE + 2, name="less")
            m.d.comb += less.eq(tried - divisor)
            next_rest = Mux(less[-1], tried, less)[:_WIDE]
            next_low = Cat(~less[-1], next_low[:-1])
        m.d.sync += Cat(low, rest).eq(Mux(loads, dividend, Cat(next_low, next_rest)))
        between = delay(m, duty, MULTIPLY_CLOCKS) + kept
        with m.If(loads):
            m.d.sync += divisor.eq(between)

        m.d.comb += [
            self.o.payload.eq(hold(m, next_low, "quotient") - TOE),
            self.o.valid.eq(delay_flag(m, loads, 1 + SLOT_CLOCKS)),
        ]
        return m
