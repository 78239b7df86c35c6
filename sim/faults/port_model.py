"""A reference model of the video ports: which input beats must reach the output."""

import numpy as np

from ...spec.formats import Ints
from .video import FRAME, LINE, pixels_in


def through_parallel(sent: Ints) -> tuple[Ints, Ints]:
    """Return the input ticks and values of the beats that a parallel port passes: every pixel."""
    ticks = pixels_in(sent)
    return ticks, sent[ticks]


def through_stream(sent: Ints, width: int, height: int) -> tuple[Ints, Ints]:
    """Return the input ticks and values of the beats that an AXI4-Stream port passes.

    `sent` starts at a reset. The port discards beats until a frame starts, and cuts lines and
    frames that are too long. The last beat that is kept of a cut line gets the end-of-line marker.
    """
    ticks, beats = [], []
    x, y, discarding = 0, height, False
    for tick, beat in zip(*(column.tolist() for column in through_parallel(sent)), strict=True):
        if beat & FRAME:
            x, y, discarding = 0, 0, False
        if discarding:
            discarding = not beat & LINE
        elif y < height:
            x += 1
            discarding = x == width and not beat & LINE
            ticks.append(tick)
            beats.append(beat | LINE * discarding)
            if beats[-1] & LINE:
                x, y = 0, y + 1
    return np.array(ticks, np.int64), np.array(beats, np.int64)
