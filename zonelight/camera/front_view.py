"""Turns the photographs into the panel's light as seen from the front, or says why it cannot."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import NoReturn

import numpy as np
from scipy import ndimage

from ..spec.errors import InputError
from ..spec.formats import Flags, Floats
from ..spec.panel import Panel
from ..spec.places import led_places
from .exposures import linearised, merge_exposures
from .glare import Glare, measure_glare
from .outline import Landmark, Outline, find_outline, is_round
from .photograph import Photograph

_MIN_SAMPLES = (8, 160)
"""The fewest samples along a zone's side, and along the panel's side."""

_MIN_ZONE_PIXELS = 6
_MIN_SEEN = 500
_MAX_LANDMARK_ERROR = 0.35
"""The lit zone is taken to be an LED if it first appears within so many pitches of its place."""

_MAX_ROUND_SLANT = 12
"""From further aside, in degrees, a round panel's lit LED could be taken for its neighbour."""

_MAX_GLARE = 0.2
_MAX_NOISE = 0.01
_MAX_CODE_STEP = 1 / 500
"""The largest `Photograph.step`. Like `_MAX_NOISE`, it is a fraction of the lit zone's peak."""

_MAX_CLIPPED = 0.1
"""The fraction of the zone's bright core (over half its peak) that may be clipped.

That much clipping takes about 8% off the peak of a Gaussian.
"""


@dataclass(frozen=True)
class FrontView:
    """The panel's light with one zone lit and with all zones lit, free of glare and perspective.

    Both are sampled on an even grid that has a whole number of samples in each zone.
    """

    one_zone: Floats
    all_zones: Floats
    seen: Flags
    """The samples that are clear of `panel.outline`. The others repeat the nearest of those."""
    noise: float
    """The standard deviation of a sample of `one_zone`."""
    stray_light: float
    """The uniform light that was found around the panel, and subtracted from `one_zone`."""
    glare: Glare
    photographs: tuple[Photograph, Photograph]
    """The merged photographs of one zone and of all zones."""

    @property
    def outline(self) -> Outline:
        return self.glare.outline

    def refuse(self, cause: str) -> NoReturn:
        """Raise an `InputError` that names the photograph of one zone."""
        raise InputError(f"{self.photographs[0].path}: {cause}")


def front_view(
    panel: Panel,
    one: Sequence[Photograph],
    all_on: Sequence[Photograph],
    dark: Photograph | None = None,
) -> FrontView:
    """Make the front view from exposures of one zone, exposures of all, and an optional dark frame.

    Raises `InputError`, with advice on how to retake them, if the photographs cannot be used.
    """
    photographs = [*one, *all_on, *filter(None, [dark])]
    for photograph in photographs:
        if photograph.light.shape != photographs[0].light.shape:
            raise InputError(
                f"{photograph.path}: differs from {photographs[0].path} in size or orientation; "
                "take all with the same settings, from a tripod"
            )
    photographs = linearised(photographs, one)
    zone, all_zones = (
        merge_exposures(photographs[: len(one)]),
        merge_exposures(photographs[len(one) :][: len(all_on)]),
    )
    zones = panel.backlight.rows, panel.backlight.columns
    rows, columns = (n * max(_MIN_SAMPLES[0], ceil(_MIN_SAMPLES[1] / n)) for n in zones)
    outline = find_outline(panel, all_zones)
    _require_view(panel, all_zones, outline)
    if panel.lcd.outline and not panel.backlight.lit_edges:
        outline = find_outline(panel, all_zones, _lit_led(panel, zone, outline, (rows, columns)))
    seen = outline.clear_of_bezel(panel, (rows, columns))
    if (inner := ndimage.binary_erosion(seen, np.ones((3, 3)))[1:-1, 1:-1]).sum() < _MIN_SEEN:
        raise InputError(f"{all_zones.path}: too little is seen inside panel.outline; go closer")
    glare = measure_glare(all_zones.light, outline)
    if glare.shares.sum() > _MAX_GLARE:
        raise InputError(
            f"{all_zones.path}: has {glare.shares.sum():.0%} of glare around the panel; clean the "
            "lens, and cover what reflects the panel's light"
        )

    light, stray = glare.remove_from(
        zone.light - _room_light(zone, photographs[-1]) if dark else zone.light
    )
    light = outline.rectified(light, (rows, columns))
    # The second difference along both axes removes smooth light, and multiplies the noise by 6. The
    # median absolute value of normal noise is 0.6745 standard deviations.
    noise = float(np.median(abs(np.diff(np.diff(light, 2, 0), 2, 1))[inner])) / 0.6745 / 6
    flat = outline.rectified(glare.remove_from(all_zones.light)[0], (rows, columns))
    nearest = tuple(ndimage.distance_transform_edt(~seen, return_indices=True)[1])
    front = FrontView(light[nearest], flat[nearest], seen, noise, stray, glare, (zone, all_zones))
    _require_exposure(front)
    return front


def lit_centre(panel: Panel, light: Floats) -> Floats:
    """Locate the lit zone by the centroid of its brightest part, which reflections barely shift.

    The result is (down, across) in zone pitches.
    """
    smooth = ndimage.uniform_filter(light, 3)
    centre = np.array(ndimage.center_of_mass((smooth - 0.6 * smooth.max()).clip(0))) + 0.5
    return np.asarray(centre / light.shape * [panel.backlight.rows, panel.backlight.columns])


def _lit_led(
    panel: Panel, zone: Photograph, outline: Outline, shape: tuple[int, int]
) -> Landmark | None:
    """Pair the centre of the lit zone with the place of the LED, if it is clear which that is."""
    light, places = outline.rectified(zone.light, shape), led_places(panel)
    if (light := light - light.min()).max() <= 0:
        return None
    (y, x), (rows, columns) = lit_centre(panel, light), places.present.shape
    apart = np.hypot(places.y - y, places.x - x)
    if apart.min() > _MAX_LANDMARK_ERROR:
        return None
    led = complex(places.x.flat[apart.argmin()] / columns, places.y.flat[apart.argmin()] / rows)
    return complex(outline.locate(np.array(y / rows), np.array(x / columns))), led


def _room_light(zone: Photograph, dark: Photograph) -> Floats:
    """The room's light from the dark frame, scaled to the exposure of `zone`."""
    room = dark.light * (zone.exposure / dark.exposure if zone.exposure and dark.exposure else 1)
    if dark.clipped.mean() > 0.01 or room.mean() > 0.9 * zone.light.mean():
        raise InputError(
            f"{dark.path}: is about as bright as {zone.path}, or clipped; a dark frame needs "
            "every LED off, and the same exposure"
        )
    return room


def _require_view(panel: Panel, all_zones: Photograph, outline: Outline) -> None:
    """Refuse a photograph of all zones that has the wrong shape, is too small, or is clipped."""
    (height, width), backlight = outline.size, panel.backlight
    true_height, true_width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    pixels = min(height / backlight.rows, width / backlight.columns)
    if not 0.7 < width / height / (true_width / true_height) < 1 / 0.7:
        cause = (
            f"the lit area is {width / height:.2f} times as wide as high, and the panel "
            f"{true_width / true_height:.2f}; light every zone, and hold the camera upright"
        )
    elif is_round(panel) and (slant := outline.slant(true_height, true_width)) > _MAX_ROUND_SLANT:
        cause = f"shows a round panel from about {slant:.0f} degrees aside; face it squarely"
    elif pixels < _MIN_ZONE_PIXELS:
        cause = (
            f"a zone is only {pixels:.1f} pixels across, and needs {_MIN_ZONE_PIXELS}; go closer"
        )
    elif (share := all_zones.clipped[outline.inside].mean()) > 0.01:
        cause = f"is overexposed: {share:.0%} of the panel is clipped; take a shorter exposure"
    else:
        return
    raise InputError(f"{all_zones.path}: {cause}")


def _require_exposure(front: FrontView) -> None:
    """Refuse a photograph of one zone that is clipped, too dark, or shows too many zones lit."""
    zone, inside = front.photographs[0], front.outline.inside
    peak = float(ndimage.median_filter(front.one_zone, 3).max())
    core = inside & (zone.light > np.median(zone.light[zone.clipped & inside].tolist() or 0) / 2)
    if (zone.clipped & inside).sum() > _MAX_CLIPPED * core.sum():
        front.refuse("is overexposed: the lit zone is clipped; add an exposure 3 stops shorter")
    if peak <= front.noise / _MAX_NOISE or peak <= zone.step / _MAX_CODE_STEP:
        front.refuse(
            "is underexposed, or no zone is lit: the PSF's tail is lost in noise or rounding; "
            "add an exposure 3 stops longer, at the lowest ISO"
        )
    if np.median(front.one_zone[front.seen]) > peak / 2:
        front.refuse("shows most of the panel lit; it must show one zone")
