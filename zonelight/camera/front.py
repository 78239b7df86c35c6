"""From the photographs to the panel's light as seen from the front, or to why they are useless."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NoReturn

import numpy as np
from scipy import ndimage

from ..spec.errors import InputError
from ..spec.formats import Floats
from ..spec.panel import Panel
from .exposures import merged, straightened
from .glare import Glare, measure_glare
from .outline import Outline, find_outline
from .photograph import Photograph

_SAMPLES = (8, 160)
"""The fewest along a zone's side, and along the panel's."""

_LEAST_PIXELS = 6
_MOST_GLARE = 0.2
_MOST_NOISE = 0.01
_COARSEST_STEP = 1 / 500
"""The last two are shares of the lit zone's peak."""

_CLIPPED_CORE = 0.1
"""Of the area that is over half as bright. It takes about 8% off a Gaussian's peak."""


@dataclass(frozen=True)
class Front:
    """The light in an even grid of samples on the panel, a whole number to each zone."""

    one: Floats
    all_on: Floats
    noise: float
    """Of a sample of `one`."""
    stray: float
    """The even level that was found around the panel and taken off `one`."""
    glare: Glare
    photographs: tuple[Photograph, Photograph]
    """Of one zone and of all, merged."""

    @property
    def outline(self) -> Outline:
        return self.glare.outline

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.photographs[0].path}: {cause}")


def seen_from_front(
    panel: Panel,
    one: Sequence[Photograph],
    all_on: Sequence[Photograph],
    dark: Photograph | None = None,
) -> Front:
    given = [*one, *all_on, *filter(None, [dark])]
    for photograph in given:
        if photograph.light.shape != given[0].light.shape:
            raise InputError(
                f"{photograph.path}: differs from {given[0].path} in size or orientation; take all "
                "with the same settings, from a tripod"
            )
    given = straightened(given, one)
    zone, whole = merged(given[: len(one)]), merged(given[len(one) :][: len(all_on)])
    outline = find_outline(whole)
    _require_view(panel, whole, outline)
    glare = measure_glare(whole.light, outline)
    if glare.shares.sum() > _MOST_GLARE:
        raise InputError(
            f"{whole.path}: has {glare.shares.sum():.0%} of glare around the panel; clean the "
            "lens, and cover what reflects the panel's light"
        )

    zones = panel.backlight.rows, panel.backlight.columns
    rows, columns = (n * max(_SAMPLES[0], ceil(_SAMPLES[1] / n)) for n in zones)
    light, stray = glare.removed(zone.light - _room(zone, given[-1]) if dark else zone.light)
    light = outline.rectified(light, (rows, columns))
    # A second difference along both axes has 6 times the noise, and nothing of a smooth light.
    noise = float(np.median(abs(np.diff(np.diff(light, 2, 0), 2, 1)))) / 0.6745 / 6
    flat = outline.rectified(glare.removed(whole.light)[0], (rows, columns))
    front = Front(light, flat, noise, stray, glare, (zone, whole))
    _require_exposure(front)
    return front


def _room(zone: Photograph, dark: Photograph) -> Floats:
    """The dark frame, as it would be at the exposure of `zone`."""
    room = dark.light * (zone.exposure / dark.exposure if zone.exposure and dark.exposure else 1)
    if dark.clipped.mean() > 0.01 or room.mean() > 0.9 * zone.light.mean():
        raise InputError(
            f"{dark.path}: is about as bright as {zone.path}, or clipped; a dark frame needs "
            "every LED off, and the same exposure"
        )
    return room


def _require_view(panel: Panel, whole: Photograph, outline: Outline) -> None:
    (height, width), backlight = outline.size, panel.backlight
    true_height, true_width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    pixels = min(height / backlight.rows, width / backlight.columns)
    if not 0.7 < width / height / (true_width / true_height) < 1 / 0.7:
        cause = (
            f"the lit area is {width / height:.2f} times as wide as high, and the panel "
            f"{true_width / true_height:.2f}; light every zone, and hold the camera upright"
        )
    elif pixels < _LEAST_PIXELS:
        cause = f"a zone is only {pixels:.1f} pixels across, and needs {_LEAST_PIXELS}; go closer"
    elif (share := whole.clipped[outline.inside].mean()) > 0.01:
        cause = f"is overexposed: {share:.0%} of the panel is clipped; take a shorter exposure"
    else:
        return
    raise InputError(f"{whole.path}: {cause}")


def _require_exposure(front: Front) -> None:
    zone, inside = front.photographs[0], front.outline.inside
    peak = float(ndimage.median_filter(front.one, 3).max())
    core = inside & (zone.light > np.median(zone.light[zone.clipped & inside].tolist() or 0) / 2)
    if (zone.clipped & inside).sum() > _CLIPPED_CORE * core.sum():
        front.refuse("is overexposed: the lit zone is clipped; add an exposure 3 stops shorter")
    if peak <= front.noise / _MOST_NOISE or peak <= zone.step / _COARSEST_STEP:
        front.refuse(
            "is underexposed, or no zone is lit: the spread's tail is lost in noise or rounding; "
            "add an exposure 3 stops longer, at the lowest ISO"
        )
    if np.median(front.one) > peak / 2:
        front.refuse("shows most of the panel lit; it must show one zone")
