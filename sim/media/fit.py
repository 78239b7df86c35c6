"""Bringing a decoded picture to the panel's size and depth."""

import numpy as np

from ...golden_model.description.errors import InputError
from ...golden_model.description.formats import Ints
from ...golden_model.description.panel import Panel

MAX_PIXELS = 1 << 27
"""Of one picture or frame: four times 8K."""

TOO_LARGE = f"is over the limit of {MAX_PIXELS // 10**6} million pixels"


def require_size(place: object, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"{place}: {width} x {height} {TOO_LARGE}")


def fitted_size(width: float, height: float, panel: Panel) -> tuple[int, int]:
    """The largest width and height of the same proportions that the panel holds."""
    scale = min(panel.lcd.width / width, panel.lcd.height / height)
    return max(1, round(width * scale)), max(1, round(height * scale))


def letterbox(pixels: np.ndarray, white: float, panel: Panel) -> Ints:
    """A frame of the panel's depth with `pixels`, which run from 0 to `white`, in its middle."""
    if white != panel.max_code:
        pixels = np.rint(pixels * np.float32(panel.max_code / white)).clip(0, panel.max_code)
    frame = np.zeros((panel.lcd.height, panel.lcd.width, 3), np.min_scalar_type(panel.max_code))
    height, width = pixels.shape[:2]
    top, left = (panel.lcd.height - height) // 2, (panel.lcd.width - width) // 2
    frame[top : top + height, left : left + width] = pixels
    return frame
