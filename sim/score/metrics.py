"""The picture-quality metrics: error in CIE L*, backlight power, clipping, contrast and cost."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from ...golden_model.lib.lookup import Lookup
from ...spec.formats import Flags, Floats, Ints
from .optics import Optics, adapted, bands, mean_duty

POWER_PRICE = 0.1
"""The weight of the mean duty in the cost, in squared units of L*."""

CLIPPED = 2.0
"""A sub-pixel counts as clipped if it is darker than its target by more than this, in L*."""

_KNEE = (6 / 29) ** 3
_SLOPE = (29 / 3) ** 3


def lightness(luminance: Floats, white: float = 1) -> Floats:
    """Convert luminance to CIE L*, where 0 is black, 100 is `white`, and 1 is just visible.

    Pass `Optics.white` for a picture's reference white. HDR highlights give values above 100.
    """
    # L* is a line near black and a cube root above. The line is tangent to the cube root, so the
    # minimum of the two selects the right piece.
    curved = np.asarray(np.clip(luminance, _KNEE * white, inf))
    np.cbrt(curved, out=curved)
    curved *= 116 / white ** (1 / 3)
    curved -= 16
    return np.minimum(curved, luminance * (_SLOPE / white), out=curved)[()]


def lightness_slope(lightness: Floats, white: float = 1) -> Floats:
    """Return the derivative of L* with respect to luminance, at a given L*."""
    return 116**3 / 3 / white / (np.maximum(lightness, _SLOPE * _KNEE) + 16) ** 2


@dataclass(frozen=True)
class Score:
    """The metrics of one frame."""

    power: float
    """The backlight's power as a fraction of full power, which is the mean duty."""
    error: float
    """The RMS difference in L* between the displayed and target light, over visible sub-pixels."""
    clipping: float
    """The fraction of the sub-pixels that are clipped."""
    contrast: float | None
    """The peak luminance over the mean of the black pixels. None if all or none are black."""
    brightness: float = 1

    @property
    def cost(self) -> float:
        return cost(self.error, self.power, self.brightness)


def cost(error: float, power: float, brightness: float = 1) -> float:
    """Return the figure that dimming minimises: mean squared L* error + 0.1 x mean duty.

    Like the error, the duty is relative to the picture's brightness.
    """
    return error**2 + POWER_PRICE * power / adapted(brightness)


def wanted_light(optics: Optics, frame: Ints) -> Floats:
    """Return the frame's target luminance, scaled by the brightness."""
    return optics.target(frame) * optics.brightness


def score(
    optics: Optics, frame: Ints, duty: Floats, shown: Floats, target: Floats | None = None
) -> Score:
    """Compare the displayed light, `shown`, with the target luminance of the input `frame`.

    `target` is the frame's `target_lightness`, if that is already known. Only visible pixels count.
    """
    squared_error = black_sum = peak = 0.0
    clipped = black_count = pixels = 0
    panel, wanted_lightness = optics.panel, _wanted_lightness(optics)
    leak = lightness(np.array(panel.leak, "f4"), panel.white)
    for band in bands(frame):
        wanted = wanted_lightness(frame[band]) if target is None else target[band]
        light = shown[band]
        if optics.visible is not None and not (inside := optics.visible[band]).all():
            wanted, light = (_pixels(it, inside) for it in (wanted, light))
        if not light.size:
            continue
        pixels += light[..., 0].size
        error = lightness(light, optics.white)
        error -= wanted
        error = error.ravel("K")
        squared_error += float(error @ error)
        if error.min() < -CLIPPED:
            clipped += int(np.count_nonzero(error < -CLIPPED))
        peak = max(peak, float(light.max()))
        # A pixel is black if its target is below the LCD leakage, so that only dimming reaches it.
        if (black := _all_colours(wanted < leak)).any():
            black_count += int(np.count_nonzero(black))
            black_sum += float(_brightest(light)[black].sum())
    contrast = None
    if 0 < black_count < pixels:
        contrast = peak * black_count / black_sum if black_sum > 0 else inf
    power, count = mean_duty(panel, duty), max(3 * pixels, 1)
    return Score(power, sqrt(squared_error / count), clipped / count, contrast, optics.brightness)


def target_lightness(optics: Optics, frame: Ints) -> Floats:
    """Return the L* that each sub-pixel of a frame should have."""
    wanted, target = (
        _wanted_lightness(optics),
        np.empty((3, *frame.shape[:2]), "f4").transpose(1, 2, 0),
    )
    for band in bands(frame):
        target[band] = wanted(frame[band])
    return target


def _wanted_lightness(optics: Optics) -> Callable[[Ints], Floats]:
    """Return a function from input codes to the target L*.

    It is a look-up table unless the panel converts colours, which mixes a pixel's three codes.
    """

    def computed(codes: Ints) -> Floats:
        return lightness(wanted_light(optics, codes), optics.white)

    if optics.panel.converts:
        return computed
    return Lookup(computed(np.arange(optics.panel.max_code + 1)).astype("f4"))


def _pixels(picture: Floats, chosen: Flags) -> Floats:
    """Return `picture[chosen]`, which NumPy computes slowly for an axis of three."""
    return np.array([plane[chosen] for plane in picture.transpose(2, 0, 1)]).T


def _all_colours(flags: np.ndarray) -> np.ndarray:
    return np.asarray(flags[..., 0] & flags[..., 1] & flags[..., 2])


def _brightest(light: np.ndarray) -> np.ndarray:
    """Return `light.max(axis=-1)`, which NumPy computes slowly for an axis of three."""
    return np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])
