"""Spreads for a backlight that has not been measured."""

import numpy as np

from ..panel import Panel
from .shapes import GridSpread, RadialSpread, Spread
from .units import pitch_in, unit_of

_LONG_TAIL = ((0.6532, 0.652), (0.2792, 1.2835), (0.0731, 2.9639))
"""Weight and sigma, in half-widths, of three Gaussians that fit an LED of a SIM2 HDR47."""


def formula(panel: Panel) -> Spread:
    backlight, unit = panel.backlight, unit_of(panel, None)
    pitch = pitch_in(panel, unit)

    def checked(name: str, width: float, most: float) -> float:
        key, size = f"backlight.{name}", np.sqrt(np.prod(pitch))
        if unit == "mm" and key not in panel.origins:
            panel.refuse("backlight.spread_unit", f"needs backlight.spread, or {key} in mm")
        if not 0.1 <= round(width / size, 9) <= most:
            allowed = f"{0.1 * size:.3g} to {most * size:.3g} ({unit})"
            panel.refuse(key, f"{width:g} is not 0.1 to {most} zone pitches; allowed: {allowed}")
        return width

    width = checked("spread_width", backlight.spread_width, 4)
    if backlight.layout != "direct":
        far = checked("spread_far_width", backlight.spread_far_width, 8)
        return _beam(width / pitch[1], far / pitch[1])
    if backlight.spread_shape == "long-tail":
        ratio = np.linspace(0, 10, 401)
        luminance = np.sum([w * np.exp(-0.5 * (ratio / s) ** 2) for w, s in _LONG_TAIL], axis=0)
        return RadialSpread(ratio * width, luminance, pitch)
    # A Lambertian source under a flat diffuser: the cosine-to-the-fourth law, cut at 6 widths.
    ratio = np.linspace(0, 6, 121)
    luminance = (1 + (np.sqrt(2) - 1) * ratio**2) ** -2
    return RadialSpread(ratio * width, luminance - luminance[-1], pitch)


def _beam(near: float, far: float) -> GridSpread:
    """A Gaussian beam that widens with depth, while the guide takes its light out evenly."""
    depth = np.linspace(0, 1, 65)
    along = np.linspace(0, 3 * max(near, far), 241)
    width = (near + (far - near) * depth)[:, None]
    flux = 1 - 0.95 * depth[:, None]
    return GridSpread(depth, along, flux / width * 0.5 ** ((along / width) ** 2), edge_lit=True)
