"""Convolution with a kernel, from the LEDs to the kernel's points."""

import numpy as np

from ...spec.formats import Ints
from ...spec.lib.kernel import Kernel


class IrregularConvolution:
    """`Convolution` for a kernel with variants, which has too many kinds of rows for matrices."""

    def __init__(self, kernel: Kernel, table: Ints) -> None:
        self._kernel, self._rows = kernel, kernel.rows(table)

    def gather(self, leds: Ints) -> Ints:
        return self._kernel.sums_by_rows(self._rows, leds).astype(np.int64)


def convolution(kernel: Kernel, table: Ints) -> "Convolution | IrregularConvolution":
    return (IrregularConvolution if kernel.variants else Convolution)(kernel, table)


class Convolution:
    """A kernel with the weights of a table. Its sums are exact.

    They are matrix products in floating point, which is fast and loses nothing below 2 ** 53.
    """

    def __init__(self, kernel: Kernel, table: Ints) -> None:
        y, x = self._y, self._x = kernel.y, kernel.x
        weights = table.reshape(kernel.weights.shape)
        self._rows = y.fold(y.window)
        self._groups = [np.flatnonzero(y.phase == phase) for phase in range(len(weights))]

        # Per y phase, a matrix from (y tap, LED column) to (y point, x group, x point).
        matrices = np.zeros((len(weights), y.taps, x.leds, y.parallelism, x.groups, x.parallelism))
        for tap, columns in enumerate(x.fold(x.window).T):
            matrices[:, :, columns, :, np.arange(x.groups)] += weights[:, x.phase, :, tap]
        self._matrices = matrices.reshape(len(weights), y.taps * x.leds, -1)

    def gather(self, leds: Ints) -> Ints:
        """For each point, the weighted sum of the LEDs in its window."""
        windows = leds.astype(float)[self._rows].reshape(self._y.groups, -1)
        points = np.empty((self._y.groups, self._matrices.shape[2]))
        for groups, matrix in zip(self._groups, self._matrices, strict=True):
            points[groups] = windows[groups] @ matrix
        return points.reshape(self._y.groups * self._y.parallelism, -1).astype(np.int64)
