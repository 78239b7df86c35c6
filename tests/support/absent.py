"""Panels with absent LEDs, drawn as text: `o` is an LED, and `.` is a place without one."""

import numpy as np

from zonelight import load_panel


def present_in(drawing):
    """Spaces part the rows of a drawing."""
    return np.array([list(row) for row in drawing.split()]) == "o"


def absent_keys(folder, drawing):
    present = present_in(drawing)
    np.savetxt(path := folder / "absent.csv", ~present, "%d", ",")
    rows, columns = present.shape
    return {"backlight.rows": rows, "backlight.columns": columns, "backlight.absent": path}


def drawn_panel(folder, drawing, keys=()):
    """A panel with zones of 16 by 16 pixels."""
    rows, columns = present_in(drawing).shape
    size = {"panel.width": 16 * columns, "panel.height": 16 * rows}
    return load_panel("small", size | absent_keys(folder, drawing) | dict(keys))
