"""Draws the worst moment of a run: the largest transient error during the raster scan."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from ...spec.panel import Panel
from ..score.scanned import WorstMoment
from . import views
from .pictures import Lit, lit, uri

FULL_SCALE = 10
"""The error, in L*, that is drawn in the strongest colour."""

_BRIGHT, _DARK = (255, 150, 40), (70, 150, 255)


class MomentPictures(NamedTuple):
    light: Lit
    error: str
    """A map that is orange where a pixel is too bright, and blue where it is too dark."""


def moment_pictures(worst: WorstMoment, panel: Panel, size: views.Size) -> MomentPictures:
    assert worst.moment, "no frame was added"
    light, error = worst.moment.light, worst.moment.error
    share = np.take_along_axis(error, np.abs(error).argmax(axis=2)[..., None], 2) / FULL_SCALE
    colours = np.where(share > 0, _BRIGHT, _DARK) * np.sqrt(np.abs(share).clip(0, 1))
    errors = Image.fromarray(colours.astype(np.uint8)).resize(size, Image.Resampling.BILINEAR)
    light = views.resized(light, size, Image.Resampling.BILINEAR)
    return MomentPictures(
        lit(light, panel, worst.moment.brightness), uri(views.framed(errors, panel))
    )
