"""The sub-pixels that an HDR panel's leak may lift."""

from typing import NamedTuple

import numpy as np

from ...spec.formats import Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import CODE_BITS, COUNT_BITS, MEAN_BITS, count_shift
from ...spec.panel import Panel


class NearBlack(NamedTuple):
    """Per sub-area and LED colour."""

    subpixels: Ints
    total: Ints
    """Of their codes."""


def measure_near_black(panel: Panel, frame: Ints, highest: int) -> NearBlack:
    grid, figures = sub_area_grid(panel), []
    for codes in frame.transpose(2, 0, 1):
        is_near_black = codes <= highest
        figures.append([grid.count(is_near_black), grid.reduce(np.add, codes * is_near_black)])
    by_channel = np.moveaxis(np.array(figures, np.int64), 0, -1)
    return NearBlack(
        *(by_channel.sum(axis=-1, keepdims=True) if panel.colours == 1 else by_channel)
    )


def near_black_classes(panel: Panel, near_black: NearBlack) -> Ints:
    count = np.frexp(near_black.subpixels >> count_shift(panel))[1]
    mean = (near_black.total >> CODE_BITS - MEAN_BITS) // np.maximum(near_black.subpixels, 1)
    return (mean << COUNT_BITS | count) * (count > 0)
