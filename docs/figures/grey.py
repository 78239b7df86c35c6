"""A picture of docs/theory/uniformity.md: two uneven backlights, measured and corrected."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from figure import LONGEST, save, still
from PIL import Image

from zonelight.cli import main
from zonelight.sim.report.views import size_within
from zonelight.sim.score.optics import Optics
from zonelight.spec.formats import Floats
from zonelight.spec.panel import load_panel

LEVEL, STRETCH = 168, 2
BACKLIGHTS = {
    "rows": np.linspace(1, 0.7, 18)[:, None].repeat(32, axis=1),
    "sides": np.pad(np.ones((8, 14)), [(5, 5), (9, 9)], "linear_ramp", end_values=0.75),
}
"""For each mode, the LEDs' outputs in a backlight that it suits."""


def luminance(outputs: Floats, *settings: str) -> Floats:
    panel = load_panel("720p", ["dimming.mode=off", *settings])
    shown = still(panel, np.full((panel.lcd.height, panel.lcd.width, 3), LEVEL, np.uint8))
    return Optics(panel, outputs).shown(shown.duty, shown.pixels)[..., 1]


def corrected(outputs: Floats, mode: str) -> Floats:
    settings = [f"grey.mode={mode}", "grey.bands=5"]
    with TemporaryDirectory() as folder:
        measured, table = Path(folder, "measured.csv"), Path(folder, "grey.csv")
        np.savetxt(measured, luminance(outputs)[22::45, 40::80], delimiter=",")
        options = [f"--levels={LEVEL}", "--panel=720p", *(f"--set={text}" for text in settings)]
        main(["fit-grey", str(measured), f"--out={table}", *options])
        return luminance(outputs, *settings, f"grey.table={table}")


def stretched(light: Floats) -> Image.Image:
    levels = np.clip(0.5 + STRETCH * (light / light.mean() - 1), 0, 1)
    image = Image.fromarray(np.rint(255 * levels).astype(np.uint8))
    return image.resize(size_within(load_panel("720p"), LONGEST), Image.Resampling.BOX)


if __name__ == "__main__":
    views = {}
    for mode, outputs in BACKLIGHTS.items():
        for name, light in (("before", luminance(outputs)), ("after", corrected(outputs, mode))):
            caption = f"{name} {mode}: darkest / brightest {light.min() / light.max():.0%}"
            views[caption] = stretched(light)
    save("grey.png", views)
