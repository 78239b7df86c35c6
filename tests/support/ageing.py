"""Panels with uneven LEDs."""

import numpy as np

from zonelight.golden_model.panel import load_panel


def write_grid(path, outputs):
    """Write (rows, columns[, colours]) outputs as `backlight.outputs` takes them."""
    np.savetxt(path, np.concatenate(np.atleast_3d(outputs).transpose(2, 0, 1)), delimiter=",")
    return path


def small_panel(shape, keys=()):
    """Zones of 16 by 16 pixels over LEDs of shape (rows, columns[, colours])."""
    rows, columns, *colours = shape
    geometry = {
        "panel.width": 16 * columns,
        "panel.height": 16 * rows,
        "backlight.rows": rows,
        "backlight.columns": columns,
        "backlight.leds": "rgb" if colours == [3] else "white",
    }
    return load_panel("small", geometry | dict(keys))


def faulty_panel(folder, outputs, keys=()):
    """A small panel whose file states these outputs."""
    grid = write_grid(folder / "outputs.csv", outputs)
    return small_panel(np.shape(outputs), {"backlight.outputs": grid} | dict(keys))
