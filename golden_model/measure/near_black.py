"""The sub-pixels that an HDR panel's leak may lift."""

from typing import NamedTuple

import numpy as np

from ...spec.formats import Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import CODE_BITS, COUNT_BITS, MEAN_BITS, count_shift
from ...spec.panel import Panel


class Shade(NamedTuple):
    """Per sub-area and LED colour."""

    subpixels: Ints
    total: Ints
    """Of their codes."""


def measure_shade(panel: Panel, frame: Ints, highest: int) -> Shade:
    grid, figures = sub_area_grid(panel), []
    for codes in frame.transpose(2, 0, 1):
        shaded = codes <= highest
        figures.append([grid.count(shaded), grid.reduce(np.add, codes * shaded)])
    by_channel = np.moveaxis(np.array(figures, np.int64), 0, -1)
    return Shade(*(by_channel.sum(axis=-1, keepdims=True) if panel.colours == 1 else by_channel))


def shade_classes(panel: Panel, shade: Shade) -> Ints:
    count = np.frexp(shade.subpixels >> count_shift(panel))[1]
    mean = (shade.total >> CODE_BITS - MEAN_BITS) // np.maximum(shade.subpixels, 1)
    return (mean << COUNT_BITS | count) * (count > 0)
