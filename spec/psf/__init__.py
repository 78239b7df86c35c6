"""The point-spread function (PSF): how the light of one zone falls off with distance.

The PSF is in floating point. The hardware's kernels and the simulated optics are both made from it.
It comes from a measurement (`measured.py`) or a formula (`formulas.py`). The panel file calls it
`spread`, and so do the names here. See docs/theory/psf.md.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats
from ..panel import Panel
from .formulas import formula
from .measured import measured
from .shapes import Cluster, Spread

__all__ = ["Spread", "spread_of", "wall_gain"]


@lru_cache(maxsize=8)
def spread_of(panel: Panel) -> Spread:
    """Return the PSF of one zone, which is the mean of the PSFs of its LEDs."""
    backlight = panel.backlight
    led = measured(panel, backlight.spread) if backlight.spread else formula(panel)
    rows, columns = backlight.leds_per_zone
    if rows * columns == 1:
        return led
    # An edge-lit PSF has the depth as its first axis, so a side-lit zone is transposed.
    return Cluster(led, *((columns, rows) if backlight.lit_from_side else (rows, columns)))


def wall_gain(panel: Panel, places: ArrayLike, zones: int) -> Floats:
    """The fraction of an LED's light that remains in each of its mirror images in the side walls.

    `places` are zone positions along an axis of `zones` zones. A position outside 0 to `zones` - 1
    is a mirror image, which is attenuated once for each reflection.
    """
    return panel.backlight.wall_reflectance ** np.abs(np.floor_divide(places, zones))
