"""Luminance in bands of colour, which any monitor can show."""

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
"""From where each colour holds, in cd/m2. SDR white and 1,000 lie well inside theirs."""


def bands(panel: Panel) -> dict[float, str]:
    """Those that the panel can reach."""
    return {nits: colour for nits, colour in BANDS.items() if nits < panel.peak}


def false_colour(light: Floats, panel: Panel) -> Image.Image:
    band = np.digitize(light_in_nits(panel, light), list(BANDS)[1:])
    image = Image.fromarray(band.astype(np.uint8))
    image.putpalette([level for colour in BANDS.values() for level in ImageColor.getrgb(colour)])
    return image
