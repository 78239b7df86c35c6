"""The colour stage's matrix, which is the only part of that stage to work in linear light."""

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
    """Multiply a decoded pixel by each row of a matrix, in block floating point.

    Returns each row's result and the exponent that they share, MIX_CLOCKS later.
    """
    # Clock 2: the largest exponent. Clock 5: the channels, aligned to it. Clock 7: the products.
    # Clock 9: their sums. Clock 10: those sums, clipped to the panel's gamut.
    exponent = tree(m, larger, [channel[FRACTION_BITS:] for channel in decoded])
    aligned = [_align(m, delay(m, channel, _LARGEST_CLOCKS), exponent) for channel in decoded]
    mixed = []
    for row in rows:
        total = tree(m, add, [multiply(m, *pair) for pair in zip(row, aligned, strict=True)])
        mixed.append(clocked(m, saturate(total.shift_right(ENTRY_SHIFT), MIXED_BITS), "mixed"))
    return mixed, delay(m, exponent, MIX_CLOCKS - _LARGEST_CLOCKS)


def _align(m: Module, channel: Value, exponent: Value) -> Value:
    """A decoded channel as an integer under a larger exponent, _ALIGN_CLOCKS later."""
    fraction, own_exponent = channel[:FRACTION_BITS], channel[FRACTION_BITS:]
    padding = Const(0, ALIGNED_BITS - 1 - FRACTION_BITS)
    wide = Cat(padding, clocked(m, Mux(own_exponent.any(), Cat(fraction, 1), 0), "mantissa"))
    shift = clocked(m, (exponent - own_exponent)[: len(own_exponent)], "shift")
    # The barrel shifter takes two clocks: 0 to 3 places, and then a multiple of 4.
    fine_shifted = clocked(m, wide >> shift[:2], "fine_shifted")
    return clocked(m, fine_shifted >> Cat(Const(0, 2), clocked(m, shift[2:])), "aligned")
