"""A fast table look-up for whole pictures. Look-ups take much of the model's time per frame."""

import numpy as np

from ...spec.formats import Ints

_PAIRS = np.arange(1 << 16, dtype=np.uint16).view(np.uint8)


class Lookup:
    """`table[codes]`.

    A picture's result lies in memory one colour after the other. NumPy keeps that order in what is
    computed from it, and is several times as fast along whole lines as along a pixel's colours.
    """

    def __init__(self, table: np.ndarray) -> None:
        self._table = table
        paired = len(table) == 256 and table.itemsize == 4
        self._pairs = table.take(_PAIRS).view(np.uint64) if paired else None

    def __call__(self, codes: Ints) -> np.ndarray:
        if np.ndim(codes) != 3:
            return np.asarray(self._table[codes])
        return self.planes(codes).transpose(1, 2, 0)

    def planes(self, codes: Ints) -> np.ndarray:
        """From (lines, width, colours) to (colours, lines, width). Bytes go two at a time."""
        planes = codes.transpose(2, 0, 1)
        if self._pairs is None or codes.dtype != np.uint8 or codes.shape[1] % 2:
            return self._table.take(planes, mode="wrap")  # the fastest mode
        pairs = (planes if planes.strides[2] == 1 else planes.copy()).view(np.uint16)
        return self._pairs.take(pairs, mode="wrap").view(self._table.dtype)
