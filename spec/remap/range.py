"""The specification of the range stage, which expands limited-range video to full range.

In 8-bit limited range, black is 16 and white is 235. All later stages work in full range. A design
with the colour stage expands the range there instead. See docs/theory/colour.md.
"""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import Floats, Ints
from ..panel import Panel
from ..stage import Path, StageSpec, State


class Gain(NamedTuple):
    """A multiplication by `factor / 2 ** shift`."""

    factor: int
    shift: int


def signals_of(panel: Panel, codes: ArrayLike) -> Floats:
    """The video's codes as signals from 0 (black) to 1 (white). Codes beyond those are clipped."""
    black, white = panel.video_range
    return np.clip((np.asarray(codes, float) - black) / (white - black), 0, 1)


def codes_of(panel: Panel, signals: ArrayLike) -> Ints:
    """The inverse of `signals_of`."""
    black, white = panel.video_range
    codes = np.rint(np.clip(signals, 0, 1) * (white - black)) + black
    return codes.astype(np.min_scalar_type(panel.max_code))


def expansion(panel: Panel) -> Ints:
    """The nearest full-range code for every code of the video. Halves round up."""
    black, white = panel.video_range
    span, steps = white - black, np.clip(np.arange(panel.max_code + 1), black, white) - black
    return (2 * steps * panel.max_code + span) // (2 * span)


def expansion_gain(panel: Panel) -> Gain:
    """The gain with the fewest bits that reproduces `expansion` exactly, for the RTL."""
    black, white = panel.video_range
    steps, expanded = np.arange(white - black + 1), expansion(panel)[black : white + 1]
    gains = (Gain(-(-(panel.max_code << n) // (white - black)), n) for n in count(1))
    return next(
        g for g in gains if np.array_equal((steps * g.factor >> g.shift - 1) + 1 >> 1, expanded)
    )


def _registers(panel: Panel) -> Sequence[Member]:
    return [Setting("enabled", 1, True, "0 treats the video as full range.")]


def _evidence(panel: Panel) -> Evidence:
    """The stage acts by default, so its pixels only have to differ from the unexpanded ones."""
    return Evidence({"the expansion": Differs("range", {"range.enabled": 0})})


RANGE_STAGE = StageSpec(
    name="range",
    doc="Expands limited-range video to full range.",
    registers=_registers,
    base=0x1A00,
    size=0x20,
    offsets={"enabled": 0x00},
    since=2,
    path=Path.DECODE,
    state=State.NONE,
    built=lambda panel: panel.video.range == "limited" and not panel.converts,
    example={"video.range": "limited"},
    evidence=_evidence,
)
