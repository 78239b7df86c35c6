"""Logarithms and the encoder, as the hardware rounds them."""

import numpy as np

from ...spec.formats import LINEAR, STOPS, Ints
from ...spec.lib.transfer import DEPTH_BITS, FINE_BITS, MANTISSA_BITS, SEGMENT_BITS, log_mantissas
from ...spec.panel import Panel
from .derived import kept

_MANTISSAS = log_mantissas()


def code_type(panel: Panel) -> type[np.unsignedinteger]:
    return np.uint8 if panel.lcd.bits == 8 else np.uint16


def logarithm(value: Ints | int) -> Ints:
    """log2 of an integer, with the fraction of STOPS. Zero is taken as one."""
    fraction, exponent = np.frexp(np.maximum(value, 1))
    mantissa = (fraction * (2 << MANTISSA_BITS)).astype(np.int64) - (1 << MANTISSA_BITS)
    return (exponent - 1) * STOPS.one + _MANTISSAS[mantissa]


def _codes_by_depth(bits: int, table: Ints) -> Ints:
    depth = np.arange(1 << DEPTH_BITS)
    fall, base = np.divmod(table[depth >> SEGMENT_BITS], 1 << FINE_BITS)
    fine = base - (fall * (depth % (1 << SEGMENT_BITS)) >> SEGMENT_BITS)
    spare = FINE_BITS - bits
    top = (1 << bits) - 1
    return np.clip((fine + (1 << spare >> 1)) >> spare, 0, top).astype(np.min_scalar_type(top))


codes_by_depth = kept(_codes_by_depth, most=8)
"""The encoder's output for every depth."""


def encode_linear(panel: Panel, table: Ints, luminance: Ints) -> Ints:
    """The code of a LINEAR luminance."""
    depth = LINEAR.shift * STOPS.one - logarithm(luminance)
    return codes_by_depth(panel.lcd.bits, table).take(depth, mode="clip")
