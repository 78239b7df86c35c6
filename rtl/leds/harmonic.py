"""The arithmetic of one step of the LED ramp."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import DUTY
from ...spec.leds.ramp import REMAINING, SLOT_CLOCKS, TOE
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, delay_flag, multiply
from ..ports import flow

_BITS_PER_CLOCK = 2
_WIDE = DUTY.bits + 1
"""The width of a duty with the toe added."""


class HarmonicStep(wiring.Component):
    """Moves a duty towards its target, until the fraction `remaining` of the distance is left.

    The distance is measured in 1 / duty. With the toe added to both duties, the result is `duty *
    target / (duty + remaining * (target - duty))`. It is rounded towards the target, so the duty
    always arrives. A rise to over twice the duty uses `leap_remaining` instead.

    Members
    -------
    i : In(flow(StructLayout(duty, target, remaining, leap_remaining)))
        Two 16-bit duties and two 8-bit fractions, at most once every SLOT_CLOCKS.
    o : Out(flow(16))
        The new duty, `latency` clocks later.
    """

    latency = 2 + MULTIPLY_CLOCKS + 1 + SLOT_CLOCKS

    def __init__(self, toe: int = TOE) -> None:
        self._toe = toe
        shares = dict.fromkeys(("remaining", "leap_remaining"), REMAINING.bits)
        step = data.StructLayout({"duty": DUTY.bits, "target": DUTY.bits, **shares})
        super().__init__({"i": In(flow(step)), "o": Out(flow(DUTY.bits))})

    def elaborate(self, platform: Any) -> Module:
        m, step = Module(), self.i.payload
        # Clock 1: both duties with the toe added. Clock 2: their distance, and the fraction to use.
        duty, target = (
            clocked(m, (end + self._toe)[:_WIDE], "end") for end in (step.duty, step.target)
        )
        remaining = clocked(
            m,
            Mux(target > duty << 1, clocked(m, step.leap_remaining), clocked(m, step.remaining)),
            "remaining",
        )
        distance, duty, target = (
            clocked(m, target - duty, "distance"),
            clocked(m, duty, "duty"),
            clocked(m, target, "target"),
        )

        # Clock 4: the numerator, and the product in the denominator.
        stays = remaining == REMAINING.max
        dividend = multiply(m, duty, target)
        remaining_distance = multiply(
            m, distance, Mux(stays, REMAINING.one, remaining)
        ).shift_right(REMAINING.shift)
        falls = remaining_distance[-1] & ~delay(m, stays, MULTIPLY_CLOCKS)
        denominator = delay(m, duty, MULTIPLY_CLOCKS) + remaining_distance + falls
        loads = delay_flag(m, self.i.valid, 2 + MULTIPLY_CLOCKS)

        # From clock 5: long division, at two bits per clock, so that it fits an LED's slot. The
        # quotient shifts into `low` as the dividend shifts out.
        divisor, remainder = Signal(_WIDE, reset_less=True), Signal(_WIDE, reset_less=True)
        low = Signal(_BITS_PER_CLOCK * SLOT_CLOCKS, reset_less=True)
        next_remainder, next_low = remainder, low
        for _ in range(_BITS_PER_CLOCK):
            tried = Cat(next_low[-1], next_remainder)
            less = Signal(_WIDE + 2, name="less")
            m.d.comb += less.eq(tried - divisor)
            next_remainder = Mux(less[-1], tried, less)[:_WIDE]
            next_low = Cat(~less[-1], next_low[:-1])
        m.d.sync += Cat(low, remainder).eq(Mux(loads, dividend, Cat(next_low, next_remainder)))
        with m.If(loads):
            m.d.sync += divisor.eq(denominator)

        rounds_up = delay(m, ~distance[-1], MULTIPLY_CLOCKS + 1 + SLOT_CLOCKS) & clocked(
            m, next_remainder.any()
        )
        m.d.comb += [
            self.o.payload.eq(clocked(m, next_low, "quotient") - self._toe + rounds_up),
            self.o.valid.eq(delay_flag(m, loads, 1 + SLOT_CLOCKS)),
        ]
        return m
