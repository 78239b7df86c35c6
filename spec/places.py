"""Where the LEDs are, and which pixels can be seen.

This is the only description of the LEDs' places. The grids of `grid.py` divide the picture for
measuring, and stay regular whatever the LEDs do. An array of LEDs always has `backlight.rows` by
`backlight.columns` places, and holds 0 at a place that has no LED.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .formats import Flags, Floats
from .panel import Panel


@dataclass(frozen=True, eq=False)
class Places:
    """The places of the LEDs. Each array is indexed `[row, column]`, and is read-only.

    `y` and `x` are in zone pitches from the picture's top left corner. The LEDs of a zone that has
    several move together, and their place is their centre. Edge LEDs lie on their edge.
    """

    y: Floats
    x: Floats
    present: Flags

    @property
    def count(self) -> int:
        """The number of places that have an LED."""
        return int(self.present.sum())

    @property
    def complete(self) -> bool:
        """Whether every place has an LED."""
        return bool(self.present.all())


def row_shifts(panel: Panel) -> tuple[float, float]:
    """How far the even rows and the odd rows lie to the right of the regular grid, in pitches."""
    return -panel.backlight.stagger / 2, panel.backlight.stagger / 2


@lru_cache(maxsize=8)
def led_places(panel: Panel) -> Places:
    backlight = panel.backlight
    rows, columns = np.indices((backlight.rows, backlight.columns))
    y, x = rows + 0.5, columns + 0.5 + np.array(row_shifts(panel))[rows % 2]
    if backlight.lit_from_end:
        y = np.array(backlight.edges, float)[rows] * backlight.rows
    if backlight.lit_from_side:
        x = np.array(backlight.edges, float)[columns] * backlight.columns
    present = backlight.absent.values == 0 if backlight.absent else np.ones(y.shape, bool)
    for array in (y, x, present):
        array.setflags(write=False)
    return Places(y, x, present)


@lru_cache(maxsize=8)
def visible(panel: Panel) -> Flags:
    """Whether each pixel can be seen, indexed `[y, x]`. The array is read-only."""
    lcd = panel.lcd
    flags = lcd.outline.visible if lcd.outline else np.ones((lcd.height, lcd.width), bool)
    flags.setflags(write=False)
    return flags
