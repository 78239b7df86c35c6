"""Converting a luminance to stops with a logarithm, and stops to a code with the encoder."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Value

from ...spec.blocks import Table
from ...spec.formats import LINEAR, STOPS
from ...spec.lib.transfer import DEPTH_BITS, FINE_BITS, MANTISSA_BITS, SEGMENT_BITS, log_mantissas
from .pipeline import MULTIPLY_CLOCKS, clocked, delay, multiply, saturate, tree_clocks
from .ram import READ_CLOCKS, look_up, rom

ENCODE_CLOCKS = READ_CLOCKS + MULTIPLY_CLOCKS + 2


def logarithm_clocks(bits: int) -> int:
    return 1 + tree_clocks(bits) + READ_CLOCKS


def logarithm(m: Module, value: Value) -> Value:
    """log2 of an integer with the fraction of STOPS, `logarithm_clocks` later. 0 is taken as 1."""
    bits = len(value)
    value, zeros = clocked(m, Cat(value[0] | (value == 0), value[1:])), Cat()
    # Normalise by a binary search for the leading one, a step per clock. A table then gives the
    # logarithm of the mantissa.
    for step in reversed(range(tree_clocks(bits))):
        empty = value[-(1 << step) :] == 0
        value = clocked(m, Mux(empty, value.shift_left(1 << step)[:bits], value), "normalised")
        zeros = clocked(m, Cat(empty, zeros), "zeros")
    mantissa = rom(m, log_mantissas(), value[-1 - MANTISSA_BITS : -1])
    return Cat(mantissa, delay(m, (bits - 1 - zeros)[: len(zeros)], READ_CLOCKS))


def encode(m: Module, bits: int, table: Table, port: Any, depth: Value) -> Value:
    """The code of `bits` bits for a transmission `depth` stops below full, ENCODE_CLOCKS later.

    Each table entry is a straight segment: its first code in the low half, its fall in the high.
    """
    entry = look_up(m, table, port, depth[SEGMENT_BITS:DEPTH_BITS])
    interpolated = multiply(m, entry[FINE_BITS:], delay(m, depth[:SEGMENT_BITS], READ_CLOCKS))
    spare = FINE_BITS - bits
    base = delay(m, entry[:FINE_BITS] + (1 << spare >> 1), MULTIPLY_CLOCKS)
    return clocked(
        m, saturate(clocked(m, base - interpolated[SEGMENT_BITS:]).shift_right(spare), bits), "code"
    )


ENCODE_LINEAR_CLOCKS = logarithm_clocks(LINEAR.bits) + 1 + ENCODE_CLOCKS


def encode_linear(m: Module, bits: int, table: Table, port: Any, luminance: Value) -> Value:
    """The code of a LINEAR luminance, ENCODE_LINEAR_CLOCKS later."""
    depth = LINEAR.shift * STOPS.one - logarithm(m, luminance)
    return encode(m, bits, table, port, clocked(m, saturate(depth, DEPTH_BITS)))
