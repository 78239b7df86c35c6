"""The eight orientations in which a picture can be stored, and how to turn each upright."""

from typing import NamedTuple

import numpy as np

from ...spec.errors import InputError

_ANGLE_TOLERANCE = 0.02
"""The tolerance on a right angle, as a tangent: about one degree."""


class Orientation(NamedTuple):
    """The operations that turn a stored picture upright, applied in the order of the fields."""

    transpose: bool = False
    mirror: bool = False
    """Swap left and right."""
    flip: bool = False
    """Swap top and bottom."""

    @classmethod
    def from_exif(cls, value: int) -> "Orientation":
        return cls(value in (5, 6, 7, 8), value in (2, 3, 6, 7), value in (3, 4, 7, 8))

    @classmethod
    def from_matrix(cls, place: object, matrix: bytes) -> "Orientation":
        """Interpret FFmpeg's display matrix, which maps (x, y) to (a x + c y, b x + d y)."""
        a, b, _, c, d = np.frombuffer(matrix, np.int32, 5).tolist()
        straight, crossed = abs(a) + abs(d), abs(b) + abs(c)
        if min(straight, crossed) > _ANGLE_TOLERANCE * max(straight, crossed):
            raise InputError(f"{place}: is to be turned by an angle that is not a multiple of 90°")
        return cls(True, c < 0, b < 0) if crossed > straight else cls(False, a < 0, d < 0)

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        pixels = pixels.swapaxes(0, 1) if self.transpose else pixels
        return pixels[:: -1 if self.flip else 1, :: -1 if self.mirror else 1]
