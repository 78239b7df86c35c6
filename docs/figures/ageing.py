"""A picture of docs/theory/uniformity.md: three hidden faults, calibrated and corrected."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from figure import leds, save, still, view

from zonelight.golden_model.calibration.calibration import Calibration
from zonelight.golden_model.core import Shown
from zonelight.sim.devices.sensors import SensedBacklight
from zonelight.sim.score.optics import Optics
from zonelight.spec.formats import FACTOR, Floats
from zonelight.spec.panel import Panel, load_panel

FAULTS = {(8, 8): 0, (5, 16): 0.5, (11, 24): 1.3}
AWAY = 2.5
"""Zone pitches."""


def flat(panel: Panel, level: int, outputs: Floats) -> tuple[Shown, Floats]:
    """A flat picture, and its luminance over the one asked for."""
    frame = np.full((panel.lcd.height, panel.lcd.width, 3), level, np.uint8)
    shown, optics = still(panel, frame), Optics(panel, outputs)
    return shown, (optics.shown(shown.duty, shown.pixels) / optics.target(frame))[..., 1]


def calibrated(outputs: Floats) -> Panel:
    """The panel with what noisy corner sensors, one of them stuck, make of its LEDs."""
    panel = load_panel("720p", ["calibration.sensors=corners"])
    calibration, backlight = Calibration(panel), SensedBacklight(panel, outputs)
    backlight.stuck = {5 * 33 + 16: 2000}
    calibration.run(backlight)
    measured = FACTOR.decode(calibration.config["outputs"]).reshape(outputs.shape)
    with TemporaryDirectory() as folder:
        np.savetxt(grid := Path(folder, "outputs.csv"), measured, delimiter=",")
        return load_panel("720p", {"backlight.outputs": grid})


if __name__ == "__main__":
    outputs = np.ones((18, 32))
    outputs[tuple(zip(*FAULTS, strict=True))] = list(FAULTS.values())
    y, x = (np.indices((720, 1280)) + 0.5) / 40 - 0.5
    away = np.all([np.hypot(y - row, x - column) > AWAY for row, column in FAULTS], axis=0)

    views = {}
    for name, panel in (("uncorrected", load_panel("720p")), ("corrected", calibrated(outputs))):
        (shown, grey), (_, white) = flat(panel, 180, outputs), flat(panel, 255, outputs)
        print(f"{name}: white {white.min():.1%}, away from the faults {white[away].min():.1%}")
        views[f"{name}: {grey.min():.1%} to {grey.max():.1%}"] = view(panel, shown, outputs=outputs)
    save("ageing.png", views | {"LED duties": leds(panel, shown)})
