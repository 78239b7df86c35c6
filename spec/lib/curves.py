"""Transfer curves from a signal to its luminance and back, for the LCD and for the video."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats
from ..panel import Panel
from ..panel.readers.measured_curve import NAMED_CURVES, MeasuredCurve


class Curve(Protocol):
    """A transfer curve. Both sides run from 0 for black to 1 for white, without LCD leakage."""

    def luminance(self, signal: ArrayLike) -> Floats: ...

    def signal(self, luminance: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class PowerCurve:
    """A power, with a straight line under the signal `knee`."""

    gamma: float
    offset: float = 0
    slope: float = 1
    knee: float = 0

    def luminance(self, signal: ArrayLike) -> Floats:
        signal = np.asarray(signal)
        light = ((signal + self.offset) / (1 + self.offset)) ** self.gamma
        return np.where(signal < self.knee, signal / self.slope, light) if self.knee else light

    def signal(self, luminance: ArrayLike) -> Floats:
        luminance = np.asarray(luminance)
        signal = (1 + self.offset) * luminance ** (1 / self.gamma) - self.offset
        toe = luminance * self.slope
        return np.where(toe < self.knee, toe, signal) if self.knee else signal


SRGB = PowerCurve(2.4, 0.055, 12.92, 0.04045)


def lcd_curve(panel: Panel) -> Curve:
    curve = panel.lcd.curve
    return curve if isinstance(curve, MeasuredCurve) else _named(panel, curve)


def video_curve(panel: Panel) -> Curve:
    """The transfer curve of SDR input video."""
    transfer = panel.video.transfer
    return _named(panel, transfer) if transfer and transfer in NAMED_CURVES else lcd_curve(panel)


def level_curve(panel: Panel) -> Curve:
    """The transfer curve of the codes that the core measures.

    The colour stage encodes them with a plain power law, whatever the input video is. That is close
    to the LCD's curve, and has no linear toe, in which the darkest light would round to black.
    """
    return PowerCurve(max(panel.lcd.gamma, 2.2)) if panel.converts else video_curve(panel)


def _named(panel: Panel, name: str) -> Curve:
    return {"gamma": PowerCurve(panel.lcd.gamma), "srgb": SRGB}[name]
