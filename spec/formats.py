"""The fixed-point formats in which the stages pass values to each other.

The golden model and the RTL both take their widths and scales from here, so each format has one
name and one definition.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints: TypeAlias = NDArray[np.integer]
Flags: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.floating]


@dataclass(frozen=True)
class Format:
    """An unsigned fixed-point format of `bits` bits, in which the integer `one` represents 1.0."""

    bits: int
    one: int

    @property
    def max(self) -> int:
        """The largest integer that the format holds."""
        return (1 << self.bits) - 1

    @property
    def shift(self) -> int:
        """The right shift that rescales a product with a value of this format.

        Where `one` is all ones, such as 0xFFFF, the shift divides by the next power of two.
        """
        return (self.one - 1).bit_length()

    def encode(self, value: ArrayLike) -> NDArray[np.int64]:
        """Convert real numbers to this format, rounding to nearest and saturating at both ends."""
        return np.clip(np.rint(np.asarray(value, float) * self.one), 0, self.max).astype(np.int64)

    def decode(self, value: ArrayLike) -> NDArray[np.float64]:
        """Convert integers of this format to real numbers."""
        return np.asarray(value, float) / self.one


LINEAR = Format(bits=16, one=0xFFFF)
"""The linear luminance of a pixel or a sub-area. 1.0 is white."""

DUTY = Format(bits=16, one=0xFFFF)
"""An LED's drive as a fraction of its full drive.

The scale is that of LINEAR: with every LED at duty d, a fully open pixel has the luminance d.
"""

EMITTED = Format(bits=17, one=0xFFFF)
"""The light that an LED actually emits, on the scale of DUTY. An over-bright LED exceeds 1.0."""

FACTOR = Format(bits=17, one=1 << 16)
"""A multiplier below 2.0, such as the brightness, an LED's measured output or a kernel weight."""

BRIGHTNESS = Format(bits=20, one=1 << 19)
"""The luminance of white as a share of its highest, with the precision that the night needs."""

RATE = Format(bits=9, one=1 << 8)
"""The fraction of a difference that is applied in one frame, or the weight in a blend."""

STOPS = Format(bits=18, one=1 << 12)
"""A luminance as `log2(luminance) + STOPS_BIAS`, so that a division becomes a subtraction.

One stop is a factor of two. Black is 0.
"""

STOPS_BIAS = 48
"""The value of white in STOPS. The bias keeps the logarithm of any darker value unsigned."""


def drive_format(bits: int) -> Format:
    """The format of a drive code: the duty at the bit depth of the LED driver."""
    return Format(bits, (1 << bits) - 1)


def to_stops(luminance: ArrayLike) -> NDArray[np.int64]:
    """Convert a luminance, relative to white, to the format STOPS."""
    return STOPS.encode(np.log2(np.maximum(luminance, 2.0**-STOPS_BIAS)) + STOPS_BIAS)
