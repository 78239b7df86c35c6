"""How good a shown picture is, and what it costs."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from ...golden_model.lib.lookup import Lookup
from ...spec.formats import Floats, Ints
from .optics import Optics, bands

POWER_PRICE = 0.1
"""What a backlight at full duty adds to the cost, in squared units of L*."""

CLIPPED = 2.0
"""A sub-pixel that is darker than wanted by more than this, in L*, counts as clipped."""

_KNEE = (6 / 29) ** 3
_SLOPE = (29 / 3) ** 3


def lightness(luminance: Floats, white: float = 1) -> Floats:
    """CIE L*: 0 is black, 100 is `white`, and a difference of 1 can just be seen.

    A panel's white is `Panel.white`. HDR's highlights lie above it.
    """
    # The straight part is the curve's tangent, so the lower of the two is the right one.
    curved = np.asarray(np.clip(luminance, _KNEE * white, inf))
    np.cbrt(curved, out=curved)
    curved *= 116 / white ** (1 / 3)
    curved -= 16
    return np.minimum(curved, luminance * (_SLOPE / white), out=curved)[()]


def lightness_slope(lightness: Floats, white: float = 1) -> Floats:
    """The derivative of L* by luminance, at a given L*."""
    return 116**3 / 3 / white / (np.maximum(lightness, _SLOPE * _KNEE) + 16) ** 2


@dataclass(frozen=True)
class Score:
    power: float
    """The mean duty."""
    error: float
    """The root mean square, over all sub-pixels, of shown less wanted L*."""
    clipping: float
    """The share of sub-pixels that are clipped."""
    contrast: float | None
    """The brightest pixel over the mean of those that should be black, if there are both."""

    @property
    def cost(self) -> float:
        return cost(self.error, self.power)


def cost(error: float, power: float) -> float:
    return error**2 + POWER_PRICE * power


def wanted_light(optics: Optics, frame: Ints) -> Floats:
    """The luminance that the video asks for, at the panel's master brightness."""
    return optics.target(frame) * optics.panel.backlight.brightness


def score(optics: Optics, frame: Ints, duty: Floats, shown: Floats) -> Score:
    """Compare the light `shown` with what the input `frame` asks for."""
    squares = glow = peak = 0.0
    clipped = blacks = 0
    panel, wanted_lightness = optics.panel, _wanted_lightness(optics)
    leak = lightness(np.array(panel.leak, "f4"), panel.white)
    for band in bands(frame):
        wanted, light = wanted_lightness(frame[band]), shown[band]
        error = lightness(light, panel.white)
        error -= wanted
        error = error.ravel("K")
        squares += float(error @ error)
        if error.min() < -CLIPPED:
            clipped += int(np.count_nonzero(error < -CLIPPED))
        peak = max(peak, float(light.max()))
        if (black := _all(wanted < leak)).any():  # only dimming can show it
            blacks += int(np.count_nonzero(black))
            glow += float(_brightest(light)[black].sum())
    contrast = None
    if 0 < blacks < frame[..., 0].size:
        contrast = peak * blacks / glow if glow > 0 else inf
    return Score(float(np.mean(duty)), sqrt(squares / frame.size), clipped / frame.size, contrast)


def _wanted_lightness(optics: Optics) -> Callable[[Ints], Floats]:
    """From codes to L*: by a table, unless the colours of a pixel act on each other."""

    def computed(codes: Ints) -> Floats:
        return lightness(wanted_light(optics, codes), optics.panel.white)

    if optics.panel.converts:
        return computed
    return Lookup(computed(np.arange(optics.panel.max_code + 1)).astype("f4"))


def _all(flags: np.ndarray) -> np.ndarray:
    return np.asarray(flags[..., 0] & flags[..., 1] & flags[..., 2])


def _brightest(light: np.ndarray) -> np.ndarray:
    """`light.max(axis=-1)`, which NumPy is slow at for so short an axis."""
    return np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])
