"""Measures the near-black sub-pixels, which LCD leakage may brighten on an HDR panel."""

from typing import NamedTuple

import numpy as np

from ...spec.formats import Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import CODE_BITS, COUNT_BITS, MEAN_BITS, count_shift
from ...spec.panel import Panel
from ...spec.places import without_hidden


class NearBlack(NamedTuple):
    """The near-black sub-pixels of each sub-area, as (rows, columns, colours)."""

    subpixels: Ints
    """Their number."""
    total: Ints
    """The sum of their codes."""


def measure_near_black(panel: Panel, frame: Ints, highest: int) -> NearBlack:
    """Count and sum the codes up to `highest`. With white LEDs, all three channels are pooled."""
    grid, codes = sub_area_grid(panel), frame.transpose(2, 0, 1)
    is_near_black = without_hidden(panel, frame <= highest).transpose(2, 0, 1)
    counts, totals = is_near_black.view(np.uint8), codes * is_near_black
    if panel.colours == 1:  # pooling in narrow types first is much faster
        counts = counts.sum(axis=0, dtype=np.uint8, keepdims=True)
        totals = totals.sum(axis=0, dtype=np.uint16, keepdims=True)
    return NearBlack(
        *(np.dstack([grid.reduce(np.add, plane) for plane in it]) for it in (counts, totals))
    )


def near_black_classes(panel: Panel, near_black: NearBlack) -> Ints:
    """The class of the mean code above the class of the count, or 0 if the count's class is 0."""
    count = np.frexp(near_black.subpixels >> count_shift(panel))[1]
    mean = (near_black.total >> CODE_BITS - MEAN_BITS) // np.maximum(near_black.subpixels, 1)
    return (mean << COUNT_BITS | count) * (count > 0)
