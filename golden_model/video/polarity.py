"""The polarity with which each sub-pixel of the LCD is driven, by inversion scheme."""

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel


def polarity(panel: Panel, inversion: str, frame: int) -> Ints:
    """0 or 1 for every sub-pixel, shaped (height, width, 3). `frame` counts whole scans."""
    y, x = np.indices((panel.lcd.height, 3 * panel.lcd.width))
    pattern = {"frame": 0 * y, "line": y, "column": x, "dot": x + y, "two-line-dot": x + y // 2}
    return ((frame + pattern[inversion]) % 2).reshape(panel.lcd.height, -1, 3)
