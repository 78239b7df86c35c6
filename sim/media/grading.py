"""Pictures that are made as SDR, as codes of a panel's video."""

import numpy as np
from numpy.typing import ArrayLike

from ...spec.colour.video import video_format
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.primaries import BT709
from ...spec.remap.range import codes_of

_GAMMA = 2.2


def peak_signal(panel: Panel) -> float:
    """The signal, over 1 in HDR, that `graded` takes to the content's peak."""
    video = video_format(panel)
    headroom = video.peak / (panel.white * panel.peak) if isinstance(video.transfer, str) else 1
    return max(headroom, 1) ** (1 / _GAMMA)


def graded(panel: Panel, signals: ArrayLike) -> Ints:
    """The codes of one grey, or of RGB in the last axis, where 1 is SDR white.

    For SDR video these are the signals themselves. For HDR they are BT.709 with a gamma of 2.2.
    """
    video = video_format(panel)
    if not isinstance(video.transfer, str):
        return codes_of(panel, signals)
    if np.ndim(signals) == 0:
        return graded(panel, np.full(3, signals))[1]
    light = np.clip(signals, 0, peak_signal(panel)) ** _GAMMA * (panel.white * panel.peak)
    return codes_of(panel, video.signals(light @ BT709.matrix_to(video.gamut).T.astype("f4")))
