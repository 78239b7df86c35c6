"""Panels and pictures for the tests of halo control."""

import numpy as np

from zonelight.golden_model.measure.statistics import Statistics
from zonelight.spec.grid import zone_grid
from zonelight.spec.panel import load_panel


def halo_panel(mode, size=(50, 60), zones=(5, 6), **keys):
    """A small panel with halo control. A keyword is a key of `[halo]`, or is `section__key`."""
    geometry = ("panel.height", "panel.width", "backlight.rows", "backlight.columns")
    overrides = dict(zip(geometry, (*size, *zones), strict=True))
    for name, value in {"mode": mode, **keys}.items():
        overrides[name.replace("__", ".") if "__" in name else f"halo.{name}"] = value
    return load_panel("small", overrides)


def black(panel):
    depth = np.uint8 if panel.lcd.bits == 8 else np.uint16
    return np.zeros((panel.lcd.height, panel.lcd.width, 3), depth)


def dots(panel, *zones):
    """Black, with one white pixel in each of the zones, given as (row, column)."""
    frame, grid = black(panel), zone_grid(panel)
    for row, column in zones:
        frame[grid.y.starts[row] + 1, grid.x.starts[column] + 1] = panel.max_code
    return frame


def counts_of(panel, frame):
    return Statistics(panel).count(frame.max(axis=2))
