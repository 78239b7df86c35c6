"""The eight ways in which a picture can be stored, and the way back to upright."""

from typing import NamedTuple

import numpy as np

from ...spec.errors import InputError

_SQUARE = 0.02
"""The tangent of about a degree."""


class Orientation(NamedTuple):
    """What is done to the stored picture, in this order."""

    transpose: bool = False
    mirror: bool = False
    """Left and right change places."""
    flip: bool = False
    """Top and bottom do."""

    @classmethod
    def from_exif(cls, value: int) -> "Orientation":
        return cls(value in (5, 6, 7, 8), value in (2, 3, 6, 7), value in (3, 4, 7, 8))

    @classmethod
    def from_matrix(cls, place: object, matrix: bytes) -> "Orientation":
        """From FFmpeg's display matrix, which takes (x, y) to (a x + c y, b x + d y)."""
        a, b, _, c, d = np.frombuffer(matrix, np.int32, 5).tolist()
        straight, crossed = abs(a) + abs(d), abs(b) + abs(c)
        if min(straight, crossed) > _SQUARE * max(straight, crossed):
            raise InputError(f"{place}: is to be turned by an angle that is not a multiple of 90°")
        return cls(True, c < 0, b < 0) if crossed > straight else cls(False, a < 0, d < 0)

    def apply(self, pixels: np.ndarray) -> np.ndarray:
        pixels = pixels.swapaxes(0, 1) if self.transpose else pixels
        return pixels[:: -1 if self.flip else 1, :: -1 if self.mirror else 1]
