"""The specification of the dither stage, which reduces fine codes to the LCD's depth.

A *fine code* is one of the LCD's codes with bits of fraction. Dither adds a threshold to it and
drops the fraction. The threshold depends on the sub-pixel's *phase*, which is a linear function of
its position and its frame, modulo PHASES.

PHASES is an odd prime, whereas every polarity inversion scheme repeats after 2 or 4. So each phase
meets each polarity equally often, both at one sub-pixel over time and across the picture in one
frame, and the liquid crystal stays DC-balanced. See docs/theory/colour.md.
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
"""The phase's steps per pixel, per line and per frame.

They keep both the pattern and its beat with any inversion scheme fine.
"""

PER_COLOUR = 6
"""About a third of PHASES, so that a pixel's three colours seldom step up together."""

FRACTION_BITS = 6
"""The bits of fraction in a fine code."""

HALF = 1 << FRACTION_BITS - 1


def fine_bits(panel: Panel) -> int:
    """The width of compensation's codes: fine codes if dither follows, or else the LCD's."""
    return panel.output_bits + FRACTION_BITS * panel.requantises


def thresholds() -> Ints:
    """The threshold that each phase adds to a fine code. They are evenly spaced."""
    return (2 * np.arange(PHASES) + 1) * HALF // PHASES


def _registers(panel: Panel) -> Sequence[Member]:
    return [Setting("enabled", 1, panel.dithers, "1 dithers in space and time; 0 rounds.")]


def _evidence(panel: Panel) -> Evidence:
    """Switch dither on. The pixels must differ from those that plain rounding gives."""
    return Evidence(
        {"the pattern": Differs("dither", {"dither.enabled": 0})}, {"dither.enabled": 1}
    )


DITHER_STAGE = StageSpec(
    name="dither",
    doc="Dithers or rounds pixels to the LCD's depth.",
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
