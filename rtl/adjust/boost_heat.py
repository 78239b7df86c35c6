"""The arithmetic on heats, shared by the heat of the panel and the heats of the LEDs.

Duties and limits are drive codes shifted up to 16 bits. Any further bits of a heat are fraction.
"""

from amaranth.hdl import Cat, Module, Mux, Value

from ...spec.adjust.boost import WARMING
from ...spec.formats import DUTY
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, multiply

CAP_CLOCKS = 2
WARM_CLOCKS = MULTIPLY_CLOCKS + 2


def duty_cap(m: Module, heat: Value, limit: Value, cap_gain_bits: int) -> Value:
    """The highest duty that `heat` allows, CAP_CLOCKS later.

    The result may exceed full duty. `limit` must be steady.
    """
    # Clock 1: limit - heat - 1. The carry is set if that is not negative.
    margin = clocked(m, limit + ~heat[-DUTY.bits :], "margin")
    # Clock 2: the limit, plus the amplified margin if there is one.
    usable = Mux(margin[DUTY.bits], margin[: DUTY.bits], 0)
    return clocked(m, limit + usable.shift_left(cap_gain_bits), "cap")


def next_heat(m: Module, heat: Value, duty: Value, rate: Value) -> Value:
    """The heat after one frame at `duty`, WARM_CLOCKS later."""
    fraction = len(heat) - DUTY.bits
    # Clock 1: heat - duty. Clocks 2 and 3: that times the rate. Clock 4: the new heat. The cooling
    # rounds down, so the heat rounds up, which errs on the safe side.
    difference = clocked(m, heat[fraction:] - duty, "difference")
    cooling = multiply(m, difference, rate).shift_right(WARMING.shift - fraction)
    return clocked(m, (delay(m, heat, WARM_CLOCKS - 1) - cooling)[: len(heat)], "next_heat")


def code_to_duty(code: Value) -> Value:
    """A drive code as a DUTY. Repeating the top bits makes the full code a full duty."""
    return Cat(code[2 * len(code) - DUTY.bits :], code)
