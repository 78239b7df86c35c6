"""How an HDR panel knows what its leak will lift.

Behind 1,000 cd/m2 a closed LCD still gives about 1 cd/m2. That lifts not only black, but every
shadow and the weak channels of strong colours. Those sub-pixels are the *shade* of a sub-area. It
is known by how many they are and by their mean code, each as a class.
"""

import numpy as np

from ..formats import Floats
from ..grid import sub_area_grid
from ..lib.curves import level_curve
from ..panel import Panel

CODE_BITS = 5
"""No code of the shade has more."""

COUNT_BITS = MEAN_BITS = 3
"""The count's class is its length in bits, after `count_shift`. The mean's is its top bits."""

CLASS_BITS = COUNT_BITS + MEAN_BITS
"""Both classes together, with the count's in the low bits."""

_LIFTING_LIGHT = 0.4
"""The shade is what the leak lifts at this light. Highlights are small, so more is rare."""


def near_black_code(panel: Panel) -> int:
    """The highest code of the shade."""
    code = panel.max_code * level_curve(panel).signal(_LIFTING_LIGHT * panel.leak)
    return min(int(code), (1 << CODE_BITS) - 1)


def channels(panel: Panel) -> int:
    """Of a pixel, that one LED colour lights."""
    return 3 // panel.colours


def max_subpixels(panel: Panel) -> int:
    return channels(panel) * int(sub_area_grid(panel).areas.max())


def count_shift(panel: Panel) -> int:
    return max(0, max_subpixels(panel).bit_length() - ((1 << COUNT_BITS) - 1))


def shares(panel: Panel) -> Floats:
    """For each class of the count: the share of a sub-area that it stands for."""
    counts = np.r_[0, 2 ** (np.arange((1 << COUNT_BITS) - 1) + 0.4)] * (1 << count_shift(panel))
    return np.minimum(counts / max_subpixels(panel), 1)


def onsets(panel: Panel) -> Floats:
    """For each class of the mean: the light from which the leak lifts it."""
    codes = np.arange(1 << MEAN_BITS) << CODE_BITS - MEAN_BITS
    return level_curve(panel).luminance(codes / panel.max_code) / panel.leak
