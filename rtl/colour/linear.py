"""The part of the colour stage that works in linear light."""

from collections.abc import Sequence
from operator import add

from amaranth.hdl import Cat, Const, Module, Mux, Value

from ...spec.colour.colour import ALIGNED_BITS, ENTRY_SHIFT, FRACTION_BITS, MIXED_BITS
from ..lib.pipeline import MULTIPLY_CLOCKS, clocked, delay, larger, multiply, saturate, tree

_LARGEST_CLOCKS = _SUM_CLOCKS = 2
_ALIGN_CLOCKS = 3
MIX_CLOCKS = _LARGEST_CLOCKS + _ALIGN_CLOCKS + MULTIPLY_CLOCKS + _SUM_CLOCKS + 1


def mix(
    m: Module, decoded: Sequence[Value], rows: Sequence[Sequence[Value]]
) -> tuple[list[Value], Value]:
    """A pixel's channels through each row of a matrix, and their exponent, MIX_CLOCKS later."""
    exponent = tree(m, larger, [channel[FRACTION_BITS:] for channel in decoded])
    aligned = [_align(m, delay(m, channel, _LARGEST_CLOCKS), exponent) for channel in decoded]
    mixed = []
    for row in rows:
        total = tree(m, add, [multiply(m, *pair) for pair in zip(row, aligned, strict=True)])
        mixed.append(clocked(m, saturate(total.shift_right(ENTRY_SHIFT), MIXED_BITS), "mixed"))
    return mixed, delay(m, exponent, MIX_CLOCKS - _LARGEST_CLOCKS)


def _align(m: Module, channel: Value, exponent: Value) -> Value:
    """A decoded channel as a whole number under another exponent, _ALIGN_CLOCKS later."""
    fraction, own = channel[:FRACTION_BITS], channel[FRACTION_BITS:]
    padding = Const(0, ALIGNED_BITS - 1 - FRACTION_BITS)
    wide = Cat(padding, clocked(m, Mux(own.any(), Cat(fraction, 1), 0), "mantissa"))
    shift = clocked(m, (exponent - own)[: len(own)], "shift")
    near = clocked(m, wide >> shift[:2], "near")
    return clocked(m, near >> Cat(Const(0, 2), clocked(m, shift[2:])), "aligned")
