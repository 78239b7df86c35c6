"""The HDR curves of BT.2100, and the tone curve of BT.2390. Luminances are in cd/m2."""

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats

PQ_PEAK = 10000.0
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073


def pq_nits(signal: ArrayLike) -> Floats:
    root = np.clip(signal, 0, 1) ** (1 / _M2)
    return PQ_PEAK * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)


def pq_signal(nits: ArrayLike) -> Floats:
    power = np.clip(np.divide(nits, PQ_PEAK), 0, 1) ** _M1
    return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2


def hlg_scene(signal: ArrayLike) -> Floats:
    """The scene's light, from 0 to 1."""
    signal = np.clip(signal, 0, 1)
    return np.where(signal > 0.5, (np.exp((signal - _C) / _A) + _B) / 12, signal**2 / 3)


def hlg_signal(scene: ArrayLike) -> Floats:
    twelfths = 12 * np.clip(scene, 0, 1)
    upper = _A * np.log(np.maximum(twelfths, 1) - _B) + _C
    return np.where(twelfths > 1, upper, np.sqrt(twelfths) / 2)


def hlg_gamma(peak: float) -> float:
    """A display of that peak shows the scene's luminance to this power."""
    return 1.2 + 0.42 * float(np.log10(peak / 1000))


def tone_curve(nits: ArrayLike, source: float, display: float) -> Floats:
    """What a display with the peak `display` shows of content with the peak `source`.

    Black is not lifted, since a dimmed backlight can go out. With the knee where BT.2390 puts it,
    its spline is a plain cubic, hung from the display's peak.
    """
    if source <= display:
        return np.minimum(nits, display)
    top, reach = float(pq_signal(source)), float(pq_signal(display))
    # The knee cannot lie under black. The cubic then starts there, at a slope of less than 1.
    span = min(1.5 * (top - reach), top)
    left = np.maximum(top - pq_signal(nits), 0) / span
    return np.where(left < 1, pq_nits(reach - (reach - top + span) * left**3), nits)
