"""Small panels, plain pictures, and what a viewer sees of them."""

import numpy as np

from zonelight import Model, load_panel
from zonelight.sim.score.optics import Optics


def panel_of(width=96, height=64, columns=6, rows=5, **keys):
    """Further keys are spelt with two underscores for the dot: `dimming__mode="max"`."""
    size = {"panel.width": width, "panel.height": height}
    zones = {"backlight.columns": columns, "backlight.rows": rows}
    return load_panel("small", size | zones | {k.replace("__", "."): v for k, v in keys.items()})


def roomy(**keys):
    """Wider than the spread in both directions, and still quick."""
    return panel_of(480, 360, 12, 9, **keys)


def hdr_panel(*size, **keys):
    """PQ in BT.2020, on 1,000 cd/m2 in P3."""
    lcd = {"panel__bits": 10, "panel__peak_nits": 1000, "panel__primaries": "p3"}
    return panel_of(*size, **lcd | {"video__transfer": "pq", "video__white_nits": 203} | keys)


def flat(panel, level):
    return np.full((panel.lcd.height, panel.lcd.width, 3), level, np.uint16)


def boxed(panel, y, x, size, level=255, background=0):
    frame = flat(panel, background)
    frame[y : y + size, x : x + size] = level
    return frame


def played(panel, frames):
    """The model's result for each frame; with look-ahead it is shown the next one too."""
    model, frames = Model(panel), list(frames)
    return [model.step(*pair) for pair in zip(frames, frames[1:] + frames[-1:], strict=True)]


def after(panel, frame, count=16):
    return played(panel, [frame] * count)[-1]


def seen(panel, shown):
    return Optics(panel).shown(shown.duty, shown.pixels)


def as_codes(panel, luminance):
    return panel.max_code * np.maximum(luminance, 0) ** (1 / panel.lcd.gamma)
