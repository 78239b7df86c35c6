"""Draws luminance in false colour, so that an HDR picture can be read on any monitor."""

import numpy as np
from PIL import Image, ImageColor

from ...spec.formats import Floats
from ...spec.panel import Panel
from ..score.viewing import light_in_nits

BANDS = {
    0: "#000000",
    0.01: "#2d1160",
    0.1: "#2749c4",
    1: "#1f9bd1",
    10: "#2aa866",
    50: "#a3cf3c",
    100: "#f5e642",
    250: "#f59322",
    500: "#e0301e",
    900: "#ffc4e1",
    2000: "#ffffff",
}
"""Each colour's lower bound in cd/m2. SDR white and 1,000 cd/m2 lie well inside their bands."""


def bands(panel: Panel) -> dict[float, str]:
    """Return the bands that start below the panel's peak luminance."""
    return {nits: colour for nits, colour in BANDS.items() if nits < panel.peak}


def false_colour(light: Floats, panel: Panel) -> Image.Image:
    band = np.digitize(light_in_nits(panel, light), list(BANDS)[1:])
    image = Image.fromarray(band.astype(np.uint8))
    image.putpalette([level for colour in BANDS.values() for level in ImageColor.getrgb(colour)])
    return image
