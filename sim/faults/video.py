"""Frames, well formed or not, as beats for either video port of the rig."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Ints
from .rig import BEAT

VALID, FRAME, LINE = (1 << BEAT[flag].offset for flag in ("valid", "frame", "line"))
PIXEL = VALID - 1

LEAD_IN = 32
"""The part of the vertical blanking that is sent ahead of a frame. It holds VSYNC."""


def idle(ticks: int) -> Ints:
    return np.zeros(max(ticks, 0), np.int64)


def pack(picture: Ints) -> Ints:
    """Each pixel as one number."""
    return picture.astype(np.int64) @ [1 << BEAT[name].offset for name in ("red", "green", "blue")]


def pixels_in(beats: Ints) -> Ints:
    """The positions of the beats that carry a pixel."""
    return np.flatnonzero(beats & VALID)


@dataclass(frozen=True)
class Raster:
    """A frame, and the blanking around it."""

    lines: list[Ints]
    line_clocks: int
    """From the start of one line to the start of the next."""
    blank_clocks: int
    """From the last pixel until the next frame's first."""
    syncs: tuple[int, ...] = (0,)
    """The lines that are announced as the start of a frame."""

    def beats(self, streamed: bool) -> Ints:
        gaps = [self.line_clocks - len(line) for line in self.lines[:-1]]
        gaps.append(self.blank_clocks - LEAD_IN)
        parts = [idle(LEAD_IN)]
        for number, (pixels, gap) in enumerate(zip(self.lines, gaps, strict=True)):
            line, announced = pixels | VALID, number in self.syncs
            if streamed:
                line[0] |= FRAME * announced
                line[-1] |= LINE
            else:
                parts[-1][2:4] |= LINE | FRAME * announced
            parts += [line, idle(gap)]
        return np.concatenate(parts)
