"""The accumulator and the divider of the power limit, which the fade uses too."""

from operator import add

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...spec.formats import FACTOR
from ..lib.levels import burst
from ..lib.pipeline import clocked, delay_flag, tree, tree_clocks

FIT_CLOCKS = 2 * FACTOR.bits + 2


def sum_clocks(colours: int) -> int:
    """Clocks from the last zone entering `frame_sum` until its pulse."""
    return tree_clocks(colours) + 1


def frame_sum(
    m: Module, bits: int, drives: list[Value], valid: Value, last: Value
) -> tuple[Value, Value]:
    """The sum of `drives` over a frame's zones, and a pulse when the sum is complete.

    `last` marks the last zone. The sum holds until the next frame's first zone replaces it.
    """
    clocks = tree_clocks(len(drives))
    total = Signal(bits)
    whole = Signal(init=1)
    zone_total, closing = tree(m, add, drives), delay_flag(m, valid & last, clocks)
    with m.If(delay_flag(m, valid, clocks)):
        m.d.sync += [total.eq(Mux(whole, 0, total) + zone_total), whole.eq(closing)]
    return total, delay_flag(m, closing, 1)


def fit_factor(m: Module, budget: Value, demand: Value, start: Value) -> tuple[Value, Value]:
    """min(budget / demand, 1) as a FACTOR, and a pulse FIT_CLOCKS after `start`.

    This restoring divider takes two clocks per bit, so that the wide subtraction has a clock to
    itself. `demand` must be steady meanwhile.
    """
    remainder, quotient = Signal(len(demand) + 1), Signal(FACTOR.bits)
    trial = clocked(m, remainder - demand, "trial")
    running, clock = burst(m, start, 2 * FACTOR.bits)
    with m.If(start):
        m.d.sync += remainder.eq(budget)
    with m.Elif(running & clock[0]):
        m.d.sync += [
            remainder.eq(Mux(trial[-1], remainder, trial).shift_left(1)),
            quotient.eq(Cat(~trial[-1], quotient)),
        ]
    scale = clocked(m, Mux(quotient[-1], FACTOR.one, quotient), "scale")
    return scale, delay_flag(m, ~running & delay_flag(m, running, 1), 1)
