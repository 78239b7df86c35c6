"""Measuring and blending levels, for the table-driven methods."""

from typing import Any

import numpy as np

from ...spec.formats import RATE, Ints
from ...spec.grid import Grid
from ...spec.panel import Panel
from ...spec.places import visible_areas, without_hidden
from ..measure.statistics import planes


def level_of(frame: Ints) -> Ints:
    """max(R, G, B) of each pixel. Luma would starve pure blue."""
    return np.maximum(np.maximum(frame[..., 0], frame[..., 1]), frame[..., 2])


def mix(start: Any, end: Any, weight: Any) -> Ints:
    """Interpolate from `start` to `end`, rounded down. `weight` is a RATE, limited to 1.0."""
    return start + ((end - start) * np.minimum(weight, RATE.one) >> RATE.shift)


def peaks_and_means(panel: Panel, frame: Ints, grid: Grid) -> tuple[Ints, Ints]:
    """The maximum and the mean, rounded down, of each cell. Both are (rows, columns, colours).

    Only visible pixels count, and a cell that has none gives 0.
    """
    levels = [without_hidden(panel, plane) for plane in planes(panel, frame, level_of(frame))]
    areas = np.maximum(visible_areas(panel, grid), 1)
    return (
        np.stack([grid.reduce(np.maximum, plane) for plane in levels], axis=-1),
        np.stack([grid.reduce(np.add, plane) // areas for plane in levels], axis=-1),
    )


def steady(held: Ints, levels: Ints, noise: int) -> Ints:
    """Follow every rise, but a fall only if it exceeds `noise`.

    Grain lifts a level to its crest and leaves it there, and nothing is ever lit too dimly.
    """
    return np.where((levels < held) & (held - levels <= noise), held, levels)
