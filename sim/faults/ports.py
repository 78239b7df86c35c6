"""Which of the beats that go into a video port have to come out of it."""

import numpy as np

from ...spec.formats import Ints
from .video import FRAME, LINE, pixels_in


def through_parallel(sent: Ints) -> tuple[Ints, Ints]:
    """The ticks at which the beats went in, and the beats: all that carry a pixel."""
    ticks = pixels_in(sent)
    return ticks, sent[ticks]


def through_stream(sent: Ints, width: int, height: int) -> tuple[Ints, Ints]:
    """The same for AXI4-Stream from a reset, which cuts lines and frames that are too long."""
    ticks, beats = [], []
    x, y, cut = 0, height, False
    for tick, beat in zip(*(own.tolist() for own in through_parallel(sent)), strict=True):
        if beat & FRAME:
            x, y, cut = 0, 0, False
        if cut:
            cut = not beat & LINE
        elif y < height:
            x += 1
            cut = x == width and not beat & LINE
            ticks.append(tick)
            beats.append(beat | LINE * cut)
            if beats[-1] & LINE:
                x, y = 0, y + 1
    return np.array(ticks, np.int64), np.array(beats, np.int64)
