"""Pipelined arithmetic on levels, for the table-driven dimming methods."""

from collections.abc import Iterable

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from ...spec.formats import RATE
from .pipeline import MULTIPLY_CLOCKS, clocked, count, delay, larger, multiply

MIX_CLOCKS = MULTIPLY_CLOCKS + 1


def largest(m: Module, colours: Iterable[Value]) -> Value:
    """The largest of one or three values, one clock later."""
    first, *others = colours
    if not others:
        return clocked(m, first, "largest")
    second, third = others
    return clocked(m, Mux(first > second, larger(first, third), larger(second, third)), "largest")


def mix(m: Module, start: Value, end: Value, weight: Value) -> Value:
    """Interpolate from `start` to `end` by `weight`, rounded down, MIX_CLOCKS later.

    The weight is a RATE. A weight over 1.0 counts as 1.0.
    """
    if len(weight) > RATE.shift:
        weight = Mux(weight[RATE.shift], RATE.one, weight)
    mixed = Signal((start | end).shape(), reset_less=True)
    step = multiply(m, end - start, weight).shift_right(RATE.shift)
    m.d.sync += mixed.eq(delay(m, start, MULTIPLY_CLOCKS) + step)
    return mixed


def average(m: Module, total: Value, pixels: Value, bits: int) -> Value:
    """`total // pixels` for levels of `bits` bits, `bits` clocks later. 0 // 0 gives all ones.

    This is a restoring divider with one quotient bit per pipeline stage.
    """
    remainder, digits = total[bits:], total[:bits]
    for _ in range(bits):  # the quotient shifts into `digits` as the total shifts out
        extended = Cat(digits[-1], remainder)
        trial = extended - pixels
        remainder = clocked(m, Mux(trial[-1], extended, trial)[: len(pixels)], "remainder")
        digits = clocked(m, Cat(~trial[-1], digits[:-1]), "digits")
        pixels = pixels if isinstance(pixels, Const) else clocked(m, pixels, "pixels")
    return digits


def burst(m: Module, start: Value, clocks: int) -> tuple[Signal, Signal]:
    """A flag that is high for `clocks` clocks from the clock after `start`, and a count of them."""
    running = Signal()
    index, last = count(m, running, clocks, "burst")
    m.d.sync += running.eq(start | running & ~last)
    return running, index
