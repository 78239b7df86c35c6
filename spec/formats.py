"""Every fixed-point format that crosses from one stage to another."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating]


@dataclass(frozen=True)
class Format:
    """An unsigned number of `bits` bits in which the integer `one` stands for 1.0."""

    bits: int
    one: int

    @property
    def max(self) -> int:
        return (1 << self.bits) - 1

    @property
    def shift(self) -> int:
        """The right shift that undoes a multiplication by 1.0."""
        return (self.one - 1).bit_length()

    def encode(self, value: ArrayLike) -> NDArray[np.int64]:
        """Round to the nearest step and saturate."""
        return np.clip(np.rint(np.asarray(value, float) * self.one), 0, self.max).astype(np.int64)

    def decode(self, value: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(value, float) / self.one


LINEAR = Format(bits=16, one=0xFFFF)
"""Linear luminance of a pixel or a sub-area; 1.0 is white."""

DUTY = Format(bits=16, one=0xFFFF)
"""An LED's share of its full drive. The same scale as LINEAR: duty d everywhere lights level d."""

EMITTED = Format(bits=17, one=0xFFFF)
"""The light that an LED really gives, on the scale of DUTY. Too bright an LED exceeds 1.0."""

FACTOR = Format(bits=17, one=1 << 16)
"""A multiplier below 2.0: brightness, an LED's measured output, a weight of the spread."""

RATE = Format(bits=9, one=1 << 8)
"""A share of a difference that is taken per frame, or a weight in a blend."""

STOPS = Format(bits=18, one=1 << 12)
"""Luminance as `log2(value) + STOPS_BIAS`, so that dividing is subtracting. Black is 0."""

STOPS_BIAS = 48


def drive_format(bits: int) -> Format:
    """The duty as the LED driver takes it."""
    return Format(bits, (1 << bits) - 1)


def to_stops(luminance: ArrayLike) -> NDArray[np.int64]:
    """A luminance relative to white, in STOPS."""
    return STOPS.encode(np.log2(np.maximum(luminance, 2.0**-STOPS_BIAS)) + STOPS_BIAS)
