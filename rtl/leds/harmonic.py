"""One step of a ramp."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY
from ...spec.leds.ramp import KEEP, SLOT_CLOCKS, TOE
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, delay_flag, multiply
from ..ports import flow

_BITS_PER_CLOCK = 2
_WIDE = DUTY.bits + 1
"""Bits of a duty with its toe."""


class HarmonicStep(wiring.Component):
    """Moves `duty` towards `goal`, until the share `keep` of the way in 1 / duty is left.

    With the toe added to both, that is `duty * goal / (duty + keep * (goal - duty))`. It is rounded
    towards the goal, so the duty always arrives. A rise to over twice the duty leaves `leap_keep`.

    It takes a step every SLOT_CLOCKS, and answers `latency` clocks later.
    """

    latency = 2 + MULTIPLY_CLOCKS + 1 + SLOT_CLOCKS

    def __init__(self, toe: int = TOE) -> None:
        self._toe = toe
        shares = dict.fromkeys(("keep", "leap_keep"), KEEP.bits)
        step = data.StructLayout({"duty": DUTY.bits, "goal": DUTY.bits, **shares})
        super().__init__({"i": In(flow(step)), "o": Out(flow(DUTY.bits))})

    def elaborate(self, platform: Any) -> Module:
        m, step = Module(), self.i.payload
        # Clock 1: both ends of the way, with the toe. Clock 2: the way, and which share is kept.
        duty, goal = (
            clocked(m, (end + self._toe)[:_WIDE], "end") for end in (step.duty, step.goal)
        )
        keep = clocked(
            m, Mux(goal > duty << 1, clocked(m, step.leap_keep), clocked(m, step.keep)), "keep"
        )
        way, duty, goal = (
            clocked(m, goal - duty, "way"),
            clocked(m, duty, "duty"),
            clocked(m, goal, "goal"),
        )

        # Clock 4: the two products.
        stays = keep == KEEP.max
        dividend = multiply(m, duty, goal)
        kept = multiply(m, way, Mux(stays, KEEP.one, keep)).shift_right(KEEP.shift)
        falls = kept[-1] & ~delay(m, stays, MULTIPLY_CLOCKS)
        between = delay(m, duty, MULTIPLY_CLOCKS) + kept + falls
        loads = delay_flag(m, self.i.valid, 2 + MULTIPLY_CLOCKS)

        # From clock 5: long division. The quotient enters `low` as the dividend leaves it.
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
        with m.If(loads):
            m.d.sync += divisor.eq(between)

        rounds_up = delay(m, ~way[-1], MULTIPLY_CLOCKS + 1 + SLOT_CLOCKS) & clocked(
            m, next_rest.any()
        )
        m.d.comb += [
            self.o.payload.eq(clocked(m, next_low, "quotient") - self._toe + rounds_up),
            self.o.valid.eq(delay_flag(m, loads, 1 + SLOT_CLOCKS)),
        ]
        return m
