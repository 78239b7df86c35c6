"""The point-spread function (PSF) as one matrix for each band of sub-areas.

The model multiplies by these matrices where the RTL steps through the kernel's taps.
"""

import numpy as np

from ..formats import Floats, Ints
from .plan import SolverPlan


def band_matrices(plan: SolverPlan, table: Ints) -> list[Floats]:
    """For each band, the matrix that turns duties into the light behind its sub-areas.

    A matrix has a row for each sub-area of the band, and a column for each LED in the `led_rows`
    rows that light the band, both in raster order. `table` holds the kernel's weights. Bands that
    have the same position relative to their LEDs share one matrix object.
    """
    y, x = plan.kernel.y, plan.kernel.x
    weights = table.reshape(plan.kernel.weights.shape)
    y_groups = np.arange(y.groups).reshape(plan.bands, -1)
    rows = y.fold(y.window).reshape(plan.bands, -1, y.taps) - plan.first_led_rows[:, None, None]
    groups, columns = np.arange(x.groups), x.fold(x.window)

    def matrix(band: int) -> Floats:
        shape = (y_groups.shape[1], plan.led_rows, x.groups, x.leds, y.parallelism, x.parallelism)
        summed = np.zeros(shape)
        by_row = [plan.kernel.row_weights(weights, group) for group in y_groups[band]]
        for group, y_tap, x_tap in np.ndindex(shape[0], y.taps, x.taps):
            # Near a side wall, several taps fold onto one LED, so their weights add up.
            at = group, rows[band, group, y_tap], groups, columns[:, x_tap]
            summed[at] += by_row[group][:, y_tap, x_tap]
        return summed.transpose(0, 4, 2, 5, 1, 3).reshape(-1, plan.led_rows * x.leds)

    keys = [
        (*map(plan.kernel.row_kind, band), row.tobytes())
        for band, row in zip(y_groups, rows, strict=True)
    ]
    matrices = {key: matrix(keys.index(key)) for key in set(keys)}
    return [matrices[key] for key in keys]
