"""The HDR transfer curves of BT.2100 and the tone curve of BT.2390, in floating point.

Signals run from 0 to 1, and luminances are in cd/m2.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats

PQ_PEAK = 10000.0
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128
_A, _B, _C = 0.17883277, 0.28466892, 0.55991073


def pq_nits(signal: ArrayLike) -> Floats:
    """The luminance of a PQ signal (the EOTF)."""
    root = np.clip(signal, 0, 1) ** (1 / _M2)
    return PQ_PEAK * (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1)


def pq_signal(nits: ArrayLike) -> Floats:
    """The PQ signal for a luminance (the inverse EOTF)."""
    power = np.clip(np.divide(nits, PQ_PEAK), 0, 1) ** _M1
    return ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2


def hlg_scene(signal: ArrayLike) -> Floats:
    """The scene light of an HLG signal, from 0 to 1 (the inverse OETF)."""
    signal = np.clip(signal, 0, 1)
    return np.where(signal > 0.5, (np.exp((signal - _C) / _A) + _B) / 12, signal**2 / 3)


def hlg_signal(scene: ArrayLike) -> Floats:
    """The HLG signal for a scene light (the OETF)."""
    twelfths = 12 * np.clip(scene, 0, 1)
    upper = _A * np.log(np.maximum(twelfths, 1) - _B) + _C
    return np.where(twelfths > 1, upper, np.sqrt(twelfths) / 2)


def hlg_gamma(peak: float) -> float:
    """HLG's system gamma: the power to which a display of this peak raises scene luminance."""
    return 1.2 + 0.42 * float(np.log10(peak / 1000))


def tone_curve(nits: ArrayLike, source: float, display: float) -> Floats:
    """The luminance that a display with the peak `display` shows for content peaking at `source`.

    Black is not lifted, because a dimmed backlight can switch off. With the knee where BT.2390 puts
    it, the standard's spline reduces to a plain cubic that ends at the display's peak.
    """
    if source <= display:
        return np.minimum(nits, display)
    source_signal, display_signal = float(pq_signal(source)), float(pq_signal(display))
    # The knee cannot lie below black. If it would, the cubic starts at black with a slope under 1.
    span = min(1.5 * (source_signal - display_signal), source_signal)
    distance = np.maximum(source_signal - pq_signal(nits), 0) / span
    return np.where(
        distance < 1,
        pq_nits(display_signal - (display_signal - source_signal + span) * distance**3),
        nits,
    )
