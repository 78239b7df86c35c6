"""Turns well-formed and malformed frames into beats for either video port of the rig.

A beat is one `rig.BEAT`, packed into an integer.
"""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Ints
from .rig import BEAT

VALID, FRAME, LINE = (1 << BEAT[flag].offset for flag in ("valid", "frame", "line"))
PIXEL = VALID - 1

LEAD_IN = 32
"""The clocks of vertical blanking that are sent ahead of each frame. VSYNC falls within them."""


def idle(ticks: int) -> Ints:
    """Return this many beats that carry no pixel and no marker."""
    return np.zeros(max(ticks, 0), np.int64)


def pack(picture: Ints) -> Ints:
    """Pack each RGB pixel into the low bits of a beat."""
    return picture.astype(np.int64) @ [1 << BEAT[name].offset for name in ("red", "green", "blue")]


def pixels_in(beats: Ints) -> Ints:
    """Return the indices of the beats that carry a pixel."""
    return np.flatnonzero(beats & VALID)


@dataclass(frozen=True)
class Raster:
    """A frame's lines of packed pixels, and its blanking. Faults edit it to malform the frame."""

    lines: list[Ints]
    line_clocks: int
    """The clocks from the start of one line to the start of the next."""
    blank_clocks: int
    """The clocks from the frame's last pixel until the next frame's first."""
    syncs: tuple[int, ...] = (0,)
    """The lines that are marked as the start of a frame."""

    def beats(self, streamed: bool) -> Ints:
        """Return the frame as beats, with AXI4-Stream's markers or with parallel syncs."""
        gaps = [self.line_clocks - len(line) for line in self.lines[:-1]]
        gaps.append(self.blank_clocks - LEAD_IN)
        parts = [idle(LEAD_IN)]
        for number, (pixels, gap) in enumerate(zip(self.lines, gaps, strict=True)):
            line, starts_frame = pixels | VALID, number in self.syncs
            if streamed:
                line[0] |= FRAME * starts_frame
                line[-1] |= LINE
            else:
                parts[-1][2:4] |= LINE | FRAME * starts_frame
            parts += [line, idle(gap)]
        return np.concatenate(parts)
