"""Gives each LED the part of the picture by which a zone rule sets it."""

import numpy as np

from ...spec.grid import zone_grid
from ...spec.panel import Panel
from ...spec.places import led_places, row_shifts, visible


class Zones:
    """Each LED's zone: the cell around it, and the nearest parts of any cell that has no LED.

    Hidden pixels belong to no zone.
    """

    def __init__(self, panel: Panel) -> None:
        present, width = led_places(panel).present, panel.lcd.width
        (rows, columns), self._shape = present.shape, present.shape
        self._tops = zone_grid(panel).y.starts[1:]
        self._visible = visible(panel)[..., None] if panel.lcd.outline else None
        shifts = np.resize(row_shifts(panel), rows)
        x = (2 * np.arange(width) + 1) * columns / (2 * width)
        owner = (x - shifts[:, None]).astype(int).clip(0, columns - 1)
        owner += columns * np.arange(rows)[:, None]
        lit_row, lit_column = np.nonzero(present)
        for row, owners in enumerate(owner):
            orphans = ~present.ravel()[owners]
            apart = np.hypot(x[orphans, None] - lit_column - 0.5 - shifts[lit_row], row - lit_row)
            owners[orphans] = np.flatnonzero(present)[apart.argmin(axis=1)]
        self._starts = np.flatnonzero(np.diff(owner.ravel(), prepend=-1))
        self._owners = owner.ravel()[self._starts]

    def reduce(self, operation: np.ufunc, picture: np.ndarray) -> np.ndarray:
        """Reduce each zone by `np.add` or `np.maximum`, to (rows, columns, colours).

        `picture` is (height, width, colours), and not negative. An empty zone gives 0.
        """
        if self._visible is not None:
            picture = np.multiply(picture, self._visible, out=np.empty_like(picture))
        lines = np.concatenate([operation.reduce(it) for it in np.split(picture, self._tops)])
        zones = np.zeros((np.prod(self._shape), picture.shape[2]), lines.dtype)
        operation.at(zones, self._owners, operation.reduceat(lines, self._starts))
        return zones.reshape(*self._shape, -1)
