"""An oval panel with staggered and absent LEDs, and its light summed LED by LED."""

from itertools import product

import numpy as np
from PIL import Image

from zonelight.spec.psf import spread_of


def oval(height, width):
    """Each point's distance from the middle, where 1 is on the oval that touches every side."""
    y, x = np.indices((height, width)) + 0.5
    return np.hypot(2 * y / height - 1, 2 * x / width - 1)


def shaped_keys(folder, width=96, height=64, columns=6, rows=5, stagger=0.5, wall=1):
    """Keys for `panel_of`: an oval outline, and no LED in any corner."""
    absent = np.zeros((rows, columns), int)
    absent[:: rows - 1, :: columns - 1] = 1
    np.savetxt(folder / "absent.csv", absent, "%d", ",")
    Image.fromarray(oval(height, width) < 1).save(folder / "outline.png")
    return {
        "backlight__stagger": stagger,
        "backlight__absent": folder / "absent.csv",
        "backlight__wall_reflectance": wall,
        "panel__outline": folder / "outline.png",
    }


def light_of_leds(panel, present):
    """The light of each direct-lit LED and its mirror images: (rows, columns, height, width)."""
    (rows, columns), spread, keys = present.shape, spread_of(panel), panel.backlight
    y = (np.arange(panel.lcd.height)[:, None] + 0.5) / panel.lcd.height * rows
    x = (np.arange(panel.lcd.width) + 0.5) / panel.lcd.width * columns
    light, walls = np.zeros((rows, columns, len(y), len(x))), range(-4, 5)
    for (row, column), down, across in product(np.argwhere(present), walls, walls):
        v, u = row + 0.5, column + 0.5 + keys.stagger * (row % 2 - 0.5)
        v = down * rows + (rows - v if down % 2 else v)
        u = across * columns + (columns - u if across % 2 else u)
        light[row, column] += keys.wall_reflectance ** (abs(down) + abs(across)) * spread(
            y - v, x - u
        )
    return light
