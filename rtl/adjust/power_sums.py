"""Summing a frame's drives, and the factor that fits such a sum into a budget."""

from operator import add

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ...spec.formats import FACTOR
from ..lib.levels import burst
from ..lib.pipeline import clocked, delay_flag, tree, tree_clocks

FITTING_CLOCKS = 2 * FACTOR.bits + 2


def sum_clocks(colours: int) -> int:
    """From the last zone going into `frame_sum` until its pulse."""
    return tree_clocks(colours) + 1


def frame_sum(
    m: Module, bits: int, drives: list[Value], valid: Value, last: Value
) -> tuple[Value, Value]:
    """The sum over a frame's zones, kept until the next, and a pulse when it is whole."""
    clocks = tree_clocks(len(drives))
    total = Signal(bits)
    whole = Signal(init=1)
    zone_total, closing = tree(m, add, drives), delay_flag(m, valid & last, clocks)
    with m.If(delay_flag(m, valid, clocks)):
        m.d.sync += [total.eq(Mux(whole, 0, total) + zone_total), whole.eq(closing)]
    return total, delay_flag(m, closing, 1)


def fitting(m: Module, budget: Value, demand: Value, start: Value) -> tuple[Value, Value]:
    """min(budget / demand, 1) as a FACTOR, and a pulse FITTING_CLOCKS after `start`."""
    rest, quotient = Signal(len(demand) + 1), Signal(FACTOR.bits)
    trial = clocked(m, rest - demand, "trial")
    running, clock = burst(m, start, 2 * FACTOR.bits)
    with m.If(start):
        m.d.sync += rest.eq(budget)
    with m.Elif(running & clock[0]):
        m.d.sync += [
            rest.eq(Mux(trial[-1], rest, trial).shift_left(1)),
            quotient.eq(Cat(~trial[-1], quotient)),
        ]
    scale = clocked(m, Mux(quotient[-1], FACTOR.one, quotient), "scale")
    return scale, delay_flag(m, ~running & delay_flag(m, running, 1), 1)
