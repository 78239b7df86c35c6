"""Panels, pictures and tables for the tests of the table-driven methods."""

import numpy as np

from zonelight.golden_model.measure.statistics import Statistics
from zonelight.spec.panel import load_panel

TINY = {"panel.width": 28, "panel.height": 13, "backlight.columns": 5, "backlight.rows": 2}

VARIANTS = {
    "plain": {},
    "2 lanes, look-ahead": {"video.pixels_per_clock": 2, "video.look_ahead": True},
    "4 lanes, 10 bits, rgb": {
        "video.pixels_per_clock": 4,
        "panel.bits": 10,
        "backlight.leds": "rgb",
    },
}


def tiny_panel(keys):
    """A panel of 28 by 13 pixels and 5 by 2 zones, so that the zones differ in size."""
    return load_panel("small", TINY | keys)


def write_csv(path, rows):
    np.savetxt(path, rows, fmt="%.6f", delimiter=",")
    return path


def flat(panel, code):
    """A picture of one code or one colour, or of anything else that broadcasts."""
    depth = np.uint8 if panel.lcd.bits == 8 else np.uint16
    return np.full((panel.lcd.height, panel.lcd.width, 3), code, depth)


def pictures(panel, rng):
    """Endless random pictures, each followed by a grainy copy. Their brightness varies by place."""
    shape, top = flat(panel, 0).shape, panel.max_code
    while True:
        ranges = (
            np.linspace(*rng.random((2, 3)), shape[1])
            * np.linspace(1.3, 0.6, shape[0])[:, None, None]
        )
        picture = rng.random(shape) ** rng.uniform(0.2, 3) * ranges * top
        for grain in (0, panel.code(12)):
            yield flat(panel, (picture - grain * rng.random(shape)).clip(0, top))


def counts_of(panel, frame):
    return Statistics(panel).count(frame.max(axis=2))


def decide(decider, panel, frame):
    """The duties that a dimming method's model gives after measuring `frame`."""
    decider.measure(frame, counts_of(panel, frame))
    return decider.decide()


def remap(stage, frame):
    """The output of a remapping stage's model for a picture that it has already measured."""
    stage.measure(frame)
    stage.update()
    return stage.apply(frame)
