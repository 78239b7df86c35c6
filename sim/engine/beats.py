"""Converting between pictures and beats, where a line may end in the middle of a beat."""

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel


def padded(panel: Panel, frame: Ints, code: int = 0) -> Ints:
    """A (height, width, colours) picture, with `code` in the spare lanes that follow each line."""
    if not panel.spare_lanes:
        return frame
    return np.pad(frame, ((0, 0), (0, panel.spare_lanes), (0, 0)), constant_values=code)


def cropped(panel: Panel, beats: Ints) -> Ints:
    """The numbers in a frame's beats, in any shape, as a (height, width, colours) picture."""
    lines = beats.reshape(panel.lcd.height, panel.line_beats * panel.lanes, -1)
    return lines[:, : panel.lcd.width]
