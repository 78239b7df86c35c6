"""Encodes synthetic SDR pictures in the panel's video format, which may be HDR."""

import numpy as np
from numpy.typing import ArrayLike

from ...spec.colour.video import video_format
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.primaries import BT709
from ...spec.remap.range import codes_of

_GAMMA = 2.2


def peak_signal(panel: Panel) -> float:
    """Return the signal that `graded` maps to the content's peak: 1 in SDR, and more in HDR."""
    video = video_format(panel)
    headroom = video.peak / (panel.white * panel.peak) if isinstance(video.transfer, str) else 1
    return max(headroom, 1) ** (1 / _GAMMA)


def graded(panel: Panel, signals: ArrayLike) -> Ints:
    """Encode one grey signal, or RGB signals in the last axis, where 1 is SDR white.

    For SDR video the signals are only quantised. For HDR video they are taken as BT.709 with a
    gamma of 2.2, and are converted.
    """
    video = video_format(panel)
    if not isinstance(video.transfer, str):
        return codes_of(panel, signals)
    if np.ndim(signals) == 0:
        return graded(panel, np.full(3, signals))[1]
    light = np.clip(signals, 0, peak_signal(panel)) ** _GAMMA * (panel.white * panel.peak)
    return codes_of(panel, video.signals(light @ BT709.matrix_to(video.gamut).T.astype("f4")))
