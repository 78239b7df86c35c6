"""The pattern by which fine codes become the LCD's.

A sub-pixel's phase is a linear function of its place and its frame, modulo PHASES. That number is
an odd prime, and every inversion scheme repeats after 2 or 4. So each phase meets each polarity
equally often: at every sub-pixel over time, and across the picture in every frame.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import Ints
from ..panel import Panel
from ..stage import Path, StageSpec, State

PHASES = 17

ACROSS, DOWN, PER_FRAME = 3, 8, 5
"""Steps of the phase. They keep the pattern fine, and also its beat with any inversion scheme."""

PER_COLOUR = 6
"""About a third of the way round, so that a pixel's three colours seldom step up together."""

FRACTION_BITS = 6
"""A fine code is one of the LCD's with this many more bits."""

HALF = 1 << FRACTION_BITS - 1


def fine_bits(panel: Panel) -> int:
    """Of the codes that compensation gives."""
    return panel.output_bits + FRACTION_BITS * panel.requantises


def thresholds() -> Ints:
    """What each phase adds to a fine code before its fraction is dropped."""
    return (2 * np.arange(PHASES) + 1) * HALF // PHASES


def _registers(panel: Panel) -> Sequence[Member]:
    return [Setting("enabled", 1, panel.dithers, "1 dithers in space and time; 0 rounds.")]


def _evidence(panel: Panel) -> Evidence:
    return Evidence(
        {"the pattern": Differs("dither", {"dither.enabled": 0})}, {"dither.enabled": 1}
    )


DITHER_STAGE = StageSpec(
    name="dither",
    doc="Brings the pixels to the LCD's depth.",
    registers=_registers,
    base=0x1B00,
    size=0x20,
    offsets={"enabled": 0x00},
    since=2,
    path=Path.OUTPUT,
    state=State.CYCLES,
    built=lambda panel: panel.requantises,
    example={"panel.dither": True},
    evidence=_evidence,
)
