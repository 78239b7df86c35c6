"""How a zone's light spreads: the physical description that tables and optics start from."""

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
    """The light of one zone: of each of its LEDs as measured, or else by the formula."""
    backlight = panel.backlight
    led = measured(panel, backlight.spread) if backlight.spread else formula(panel)
    rows, columns = backlight.leds_per_zone
    if rows * columns == 1:
        return led
    return Cluster(led, *((columns, rows) if backlight.lit_from_side else (rows, columns)))


def wall_gain(panel: Panel, places: ArrayLike, zones: int) -> Floats:
    """What the walls leave of the mirror images at `places`, along an axis of `zones` zones."""
    return panel.backlight.wall_reflectance ** np.abs(np.floor_divide(places, zones))
