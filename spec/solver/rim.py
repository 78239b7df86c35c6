"""The hidden sub-areas that the solver lights for the sake of their visible neighbours.

The solver looks at the light only in each sub-area's centre. The pixels between two centres have
enough if both centres do, but beyond the outermost visible centre the light could fall away.
"""

import numpy as np

from ..formats import Flags
from ..grid import sub_area_grid
from ..panel import Panel
from ..places import visible, visible_cells
from .plan import full_light

_LEAST_FULL_LIGHT = 1 / 16
"""A centre that gets less than this from all LEDs is too far from them to say anything."""


def rim_cells(panel: Panel) -> Flags:
    """For each sub-area, whether it is hidden, but its centre is among the four around a visible
    pixel. Such a sub-area is lit for the level of its brightest neighbour.
    """
    grid = sub_area_grid(panel)
    if not panel.lcd.outline:
        return np.zeros(grid.shape, bool)
    between = visible(panel)
    for axis, cuts in enumerate((grid.y, grid.x)):
        between = np.logical_or.reduceat(between, [0, *cuts.starts + cuts.sizes // 2], axis)
    near = between[:-1, :-1] | between[:-1, 1:] | between[1:, :-1] | between[1:, 1:]
    return near & ~visible_cells(panel, grid) & (full_light(panel) >= _LEAST_FULL_LIGHT)


def lit_cells(panel: Panel) -> Flags:
    """For each sub-area, whether the solver lights it at all."""
    return visible_cells(panel, sub_area_grid(panel)) | rim_cells(panel)
