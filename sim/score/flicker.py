"""JEITA's measure of flicker, as VESA's AdaptiveSync tests use it."""

from math import ceil, log10, sqrt
from typing import NamedTuple

import numpy as np

from ...spec.formats import Floats

LIMIT_DB = -50
"""The most that AdaptiveSync allows."""

FLOOR_DB = -100
"""Anything weaker is reported as this."""

WINDOW_MS = 1000
"""The time of which one spectrum is taken."""

_HERTZ, _WEIGHTS = (20, 30, 40, 50, 60, 62), (1, 0.708, 0.501, 0.251, 0.01, 0)
"""The eye's sensitivity: 0, -3, -6, -12 and -40 dB, and nothing above."""

_OVERLAP = 4
_PADDING = 4
"""Zeros lengthen each window so many times, lest a component fall between two frequencies."""


class Flicker(NamedTuple):
    """The strongest weighted component of a light, and the middle of the window that has it."""

    db: float
    hertz: float
    ms: float


def flicker(light: Floats, step_ms: float) -> Flicker:
    """Return 20 log10(weight x RMS / mean) of the strongest component, in the worst window."""
    size = min(len(light), round(WINDOW_MS / step_ms))
    window, spare = np.hanning(size), len(light) - size
    hertz = np.fft.rfftfreq(_PADDING * size, step_ms / 1000)
    weights, worst = np.interp(hertz, _HERTZ, _WEIGHTS), Flicker(FLOOR_DB, 0, size * step_ms / 2)
    for start in np.linspace(0, spare, 1 + ceil(_OVERLAP * spare / size)).astype(int).tolist():
        part = light[start : start + size]
        if (mean := np.average(part, weights=window)) > 0:
            spectrum = np.abs(np.fft.rfft((part / mean - 1) * window, _PADDING * size))
            # The weights fall so steeply that a peak's flank could outweigh the peak.
            is_peak = spectrum >= np.maximum(np.roll(spectrum, 1), np.roll(spectrum, -1))
            weighted = is_peak * weights * spectrum * sqrt(2) / window.sum()
            if (peak := weighted.max()) > 10 ** (worst.db / 20):
                middle = (start + size / 2) * step_ms
                worst = Flicker(20 * log10(peak), float(hertz[weighted.argmax()]), middle)
    return worst
