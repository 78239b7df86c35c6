"""What the video's codes mean, in floating point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats
from ..lib.curves import Curve, video_curve
from ..panel import Panel
from ..panel.primaries import BT709, BT2020, Gamut
from .curves import hlg_gamma, hlg_scene, hlg_signal, pq_nits, pq_signal, tone_curve

USUAL_MAX_NITS = 1000.0
"""The peak of PQ content that does not state one."""


@dataclass(frozen=True)
class VideoFormat:
    """Signals run from 0 to 1, and light is in cd/m2. Both have red, green and blue last."""

    transfer: str | Curve
    """`pq`, `hlg`, or an SDR curve."""
    gamut: Gamut
    peak: float
    """PQ: the content's brightest light. HLG and SDR: the light of the largest signal."""

    @property
    def gamma(self) -> float:
        """The power to which the luminance of `linear` is shown."""
        return hlg_gamma(self.peak) if self.transfer == "hlg" else 1.0

    def linear(self, signals: ArrayLike) -> Floats:
        """Each channel on its own, with 1 at the peak. For HLG that is the scene's light."""
        if not isinstance(self.transfer, str):
            return self.transfer.luminance(signals)
        return hlg_scene(signals) if self.transfer == "hlg" else pq_nits(signals) / self.peak

    def light(self, signals: ArrayLike) -> Floats:
        return self.shown(self.linear(signals))

    def shown(self, linear: Floats) -> Floats:
        """`light`, from what `linear` gives."""
        return self.peak * self._raised(linear, self.gamma)

    def signals(self, light: ArrayLike) -> Floats:
        """The inverse of `light`."""
        if self.transfer == "pq":
            return pq_signal(light)
        linear = self._raised(np.maximum(light, 0) / self.peak, 1 / self.gamma).clip(0, 1)
        return (
            hlg_signal(linear) if isinstance(self.transfer, str) else self.transfer.signal(linear)
        )

    def _raised(self, linear: Floats, power: float) -> Floats:
        if power == 1:
            return linear
        luminance = np.maximum(linear @ self.gamut.to_xyz[1].astype(linear.dtype), 1e-30)
        return linear * luminance[..., None] ** (power - 1)

    def fitted(self, light: Floats, gamut: Gamut, peak: float) -> Floats:
        """This video's light within other primaries and under another peak.

        The tone curve acts on the largest channel and scales all three, which keeps the hue.
        """
        matrix = self.gamut.matrix_to(gamut).astype(np.result_type(light, "f4"))
        planes = np.tensordot(matrix, light, (1, -1)).clip(0, np.inf)
        top = planes.max(axis=0).clip(1e-30, np.inf)
        return np.moveaxis(planes * (tone_curve(top, self.peak, peak) / top), 0, -1)


def panel_gamut(panel: Panel) -> Gamut:
    return panel.lcd.primaries or BT709


def video_format(panel: Panel) -> VideoFormat:
    """Of a panel that states no luminance, the peak is 1."""
    video, peak = panel.video, panel.peak
    if video.transfer == "pq":
        return VideoFormat("pq", video.primaries or BT2020, video.max_nits or USUAL_MAX_NITS)
    if video.transfer == "hlg":
        return VideoFormat("hlg", video.primaries or BT2020, video.max_nits or peak)
    gamut = video.primaries or (BT709 if panel.hdr else panel_gamut(panel))
    return VideoFormat(video_curve(panel), gamut, peak * panel.white)


def wanted_light(panel: Panel, signals: ArrayLike) -> Floats:
    """What the panel is to show for the video's signals: in its own primaries, 1 at its peak."""
    video = video_format(panel)
    return video.fitted(video.light(signals), panel_gamut(panel), panel.peak) / panel.peak
