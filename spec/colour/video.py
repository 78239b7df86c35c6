"""The light that the video's codes stand for, in floating point.

The colour stage's tables and the simulated optics are both derived from this.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats
from ..lib.curves import Curve, video_curve
from ..panel import Panel
from ..panel.primaries import BT709, BT2020, Gamut
from .curves import hlg_gamma, hlg_scene, hlg_signal, pq_nits, pq_signal, tone_curve

USUAL_MAX_NITS = 1000.0
"""The peak that is assumed for PQ content which does not state one."""


@dataclass(frozen=True)
class VideoFormat:
    """A video's transfer curve, primaries and peak.

    Signals run from 0 to 1, and light is in cd/m2. Arrays of both have red, green and blue on their
    last axis.
    """

    transfer: str | Curve
    """`pq`, `hlg`, or an SDR curve."""
    gamut: Gamut
    peak: float
    """For PQ, the content's brightest light. For HLG and SDR, the light of a signal of 1."""

    @property
    def gamma(self) -> float:
        """The system gamma, to which the luminance of `linear` is raised. It is 1 except in HLG."""
        return hlg_gamma(self.peak) if self.transfer == "hlg" else 1.0

    def linear(self, signals: ArrayLike) -> Floats:
        """Decode each channel separately, with 1 at the peak. For HLG this is scene light."""
        if not isinstance(self.transfer, str):
            return self.transfer.luminance(signals)
        return hlg_scene(signals) if self.transfer == "hlg" else pq_nits(signals) / self.peak

    def light(self, signals: ArrayLike) -> Floats:
        """The displayed light for these signals."""
        return self.shown(self.linear(signals))

    def shown(self, linear: Floats) -> Floats:
        """The displayed light for a result of `linear`."""
        return self.peak * self._apply_gamma(linear, self.gamma)

    def signals(self, light: ArrayLike) -> Floats:
        """The inverse of `light`."""
        if self.transfer == "pq":
            return pq_signal(light)
        linear = self._apply_gamma(np.maximum(light, 0) / self.peak, 1 / self.gamma).clip(0, 1)
        return (
            hlg_signal(linear) if isinstance(self.transfer, str) else self.transfer.signal(linear)
        )

    def _apply_gamma(self, linear: Floats, power: float) -> Floats:
        """Raise the luminance to `power`, scaling all three channels alike."""
        if power == 1:
            return linear
        luminance = np.maximum(linear @ self.gamut.to_xyz[1].astype(linear.dtype), 1e-30)
        return linear * luminance[..., None] ** (power - 1)

    def fitted(self, light: Floats, gamut: Gamut, peak: float) -> Floats:
        """This video's light, converted to other primaries and tone-mapped to another peak.

        The tone curve acts on the largest channel and scales all three alike, which keeps the hue.
        """
        matrix = self.gamut.matrix_to(gamut).astype(np.result_type(light, "f4"))
        planes = np.tensordot(matrix, light, (1, -1)).clip(0, np.inf)
        top = planes.max(axis=0).clip(1e-30, np.inf)
        return np.moveaxis(planes * (tone_curve(top, self.peak, peak) / top), 0, -1)


def panel_gamut(panel: Panel) -> Gamut:
    """The panel's primaries, which are BT.709's unless the panel file gives others."""
    return panel.lcd.primaries or BT709


def video_format(panel: Panel) -> VideoFormat:
    """The format of the panel's video. If the panel states no luminance, its peak is 1."""
    video, peak = panel.video, panel.peak
    if video.transfer == "pq":
        return VideoFormat("pq", video.primaries or BT2020, video.max_nits or USUAL_MAX_NITS)
    if video.transfer == "hlg":
        return VideoFormat("hlg", video.primaries or BT2020, video.max_nits or peak)
    gamut = video.primaries or (BT709 if panel.hdr else panel_gamut(panel))
    return VideoFormat(video_curve(panel), gamut, peak * panel.white)


def wanted_light(panel: Panel, signals: ArrayLike) -> Floats:
    """The light that the panel should show for these signals, in its primaries, 1 at its peak."""
    video = video_format(panel)
    return video.fitted(video.light(signals), panel_gamut(panel), panel.peak) / panel.peak
