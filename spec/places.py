"""Where the LEDs are, and which pixels can be seen.

This is the only description of the LEDs' places. The grids of `grid.py` divide the picture for
measuring, and stay regular whatever the LEDs do. An array of LEDs always has `backlight.rows` by
`backlight.columns` places, and holds 0 at a place that has no LED.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .formats import Flags, Floats, Ints
from .grid import Grid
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


def stand_ins(panel: Panel) -> Ints:
    """For each place in raster order, the number of the nearest place that has an LED."""
    places = led_places(panel)
    y, x, present = places.y.ravel(), places.x.ravel(), places.present.ravel()
    nearest, leds = np.arange(len(present)), np.flatnonzero(present)
    for place in np.flatnonzero(~present):
        nearest[place] = leds[np.hypot(y[leds] - y[place], x[leds] - x[place]).round(9).argmin()]
    return nearest


def is_irregular(panel: Panel) -> bool:
    """Whether the LEDs are anything but a whole rectangular grid."""
    return bool(panel.backlight.stagger) or not led_places(panel).complete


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


def visible_pixels(panel: Panel) -> int:
    """The number of pixels that can be seen."""
    lcd = panel.lcd
    return (
        int((lcd.outline.ends - lcd.outline.starts).sum())
        if lcd.outline
        else lcd.width * lcd.height
    )


@lru_cache(maxsize=32)
def visible_areas(panel: Panel, grid: Grid) -> Ints:
    """For each cell of a grid, the number of its pixels that can be seen. It is read-only."""
    areas = grid.count(visible(panel)) if panel.lcd.outline else grid.areas
    areas.setflags(write=False)
    return areas


def visible_cells(panel: Panel, grid: Grid) -> Flags:
    """For each cell of a grid, whether any of it can be seen."""
    return visible_areas(panel, grid) > 0


def cells_at_edge(panel: Panel, grid: Grid) -> Flags:
    """For each cell of a grid, whether one of its eight neighbours is hidden or off the panel."""
    seen = np.pad(visible_cells(panel, grid), 1)
    return ~np.asarray(np.lib.stride_tricks.sliding_window_view(seen, (3, 3)).all(axis=(2, 3)))


def without_hidden(panel: Panel, image: np.ndarray) -> np.ndarray:
    """An image of (height, width, ...) in which every hidden pixel is 0, or false."""
    if not panel.lcd.outline:
        return image
    return image * np.expand_dims(visible(panel), tuple(range(2, image.ndim)))
