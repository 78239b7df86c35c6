"""How good a shown picture is, and what it costs."""

from dataclasses import dataclass

import numpy as np

from ..golden_model.formats import Floats, Ints
from .optics import Optics

POWER_PRICE = 0.1
"""What a backlight at full duty adds to the cost, in squared units of L*."""

CLIPPED = 2.0
"""A sub-pixel that is darker than wanted by more than this, in L*, counts as clipped."""

_KNEE = (6 / 29) ** 3
_SLOPE = (29 / 3) ** 3


def lightness(luminance: Floats) -> Floats:
    """CIE L*: 0 is black, 100 is white, and a difference of 1 can just be seen."""
    return np.where(luminance > _KNEE, 116 * np.cbrt(luminance) - 16, _SLOPE * luminance)


def lightness_slope(lightness: Floats) -> Floats:
    """The derivative of L* by luminance, at a given L*."""
    return 116**3 / 3 / (np.maximum(lightness, _SLOPE * _KNEE) + 16) ** 2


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
        return self.error**2 + POWER_PRICE * self.power


def wanted_light(optics: Optics, frame: Ints) -> Floats:
    """The luminance that the video asks for, at the panel's master brightness."""
    return optics.target(frame) * optics.panel.backlight.brightness


def score(optics: Optics, frame: Ints, duty: Floats, shown: Floats) -> Score:
    """Compare the light `shown` with what the input `frame` asks for."""
    wanted = wanted_light(optics, frame)
    error = lightness(shown) - lightness(wanted)
    # Black is what the LCD cannot show without dimming.
    black = _brightest(wanted) < optics.panel.leak
    contrast = None
    if black.any() and not black.all():
        level = _brightest(shown)
        glow = float(level[black].mean())
        contrast = float(level.max()) / glow if glow > 0 else np.inf
    return Score(
        power=float(np.mean(duty)),
        error=float(np.sqrt(np.mean(error**2))),
        clipping=float(np.mean(error < -CLIPPED)),
        contrast=contrast,
    )


def _brightest(light: Floats) -> Floats:
    """`light.max(axis=-1)`, ten times as fast."""
    return np.maximum(np.maximum(light[..., 0], light[..., 1]), light[..., 2])
