"""The classes of near-black sub-pixels, from which the solver estimates leakage in HDR.

In front of 1,000 cd/m2, a closed LCD still passes about 1 cd/m2. That leakage brightens not only
black, but also deep shadows and the weak channels of saturated colours. These are a sub-area's
*near-black* sub-pixels. The solver knows them by two small numbers: the class of their count, and
the class of their mean code.
"""

import numpy as np

from ..formats import Floats
from ..grid import sub_area_grid
from ..lib.curves import level_curve
from ..panel import Panel

CODE_BITS = 5
"""The code of a near-black sub-pixel fits in this many bits."""

COUNT_BITS = MEAN_BITS = 3
"""The count's class is its bit length after `count_shift`. The mean's class is its top bits."""

CLASS_BITS = COUNT_BITS + MEAN_BITS
"""The width of both classes together. The count's class is in the low bits."""

_LIFTING_LIGHT = 0.4
"""A sub-pixel is near-black if it is darker than the leakage at this share of full light.

HDR highlights are small, so the backlight is rarely brighter than this.
"""


def near_black_code(panel: Panel) -> int:
    """The highest code that counts as near-black."""
    code = panel.max_code * level_curve(panel).signal(_LIFTING_LIGHT * panel.leak)
    return min(int(code), (1 << CODE_BITS) - 1)


def channels(panel: Panel) -> int:
    """The number of a pixel's sub-pixels that one LED colour lights."""
    return 3 // panel.colours


def max_subpixels(panel: Panel) -> int:
    """The number of sub-pixels that one LED colour lights in the largest sub-area."""
    return channels(panel) * int(sub_area_grid(panel).areas.max())


def count_shift(panel: Panel) -> int:
    """The right shift after which the bit length of any count fits in COUNT_BITS."""
    return max(0, max_subpixels(panel).bit_length() - ((1 << COUNT_BITS) - 1))


def shares(panel: Panel) -> Floats:
    """For each class of the count, the share of a sub-area that the class represents."""
    counts = np.r_[0, 2 ** (np.arange((1 << COUNT_BITS) - 1) + 0.4)] * (1 << count_shift(panel))
    return np.minimum(counts / max_subpixels(panel), 1)


def onsets(panel: Panel) -> Floats:
    """For each class of the mean code, the light above which leakage outshines that code."""
    codes = np.arange(1 << MEAN_BITS) << CODE_BITS - MEAN_BITS
    return level_curve(panel).luminance(codes / panel.max_code) / panel.leak
