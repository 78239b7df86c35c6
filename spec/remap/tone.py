"""The tone stage's fixed curves and its registers."""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Differs, Evidence
from ..formats import FACTOR, RATE, Floats
from ..lib.levels import mode_setting
from ..panel import Panel
from ..panel.sections.curves import TONE_MODES
from ..stage import Path, StageSpec, State

BIN_BITS = 5
BINS = 1 << BIN_BITS
"""Bins of the histogram. A tone curve is straight within each, so it has BINS + 1 knots.

A knot is a FACTOR: its output as a share of 2 ** bits codes.
"""


def share_scale(panel: Panel) -> tuple[int, int, int]:
    """`(count >> before) * factor >> after` is a count's share of the picture, as a FACTOR."""
    area = panel.lcd.width * panel.lcd.height
    before = max(0, area.bit_length() - FACTOR.bits)
    return before, (FACTOR.one << area.bit_length()) // area, area.bit_length() - before


def _registers(panel: Panel) -> Sequence[Member]:
    keys = panel.tone
    x = np.linspace(0, panel.max_code + 1, BINS + 1) / panel.max_code
    exp = keys.exp_b ** (keys.exp_c * (x - keys.exp_a)) - 1
    log = keys.log_a + np.log(x + 1) / (keys.log_b * np.log(keys.log_c))
    # A bin's slope is 1 + strength * (its clipped height - the mean one), with a flat histogram's
    # height as 1. The mean lies between 0 and 1, which bounds the slope on both sides.
    strength = int((1 - keys.min_slope) * RATE.one)
    clip = int(min((keys.max_slope - 1) * RATE.one / strength / BINS, 1) * FACTOR.one)

    def knots(name: str, curve: Floats) -> Table:
        values = FACTOR.encode(np.minimum(curve / x[-1], 1))
        return Table(name, FACTOR.bits, values, f"The `{name}` curve at {BINS + 1} even steps.")

    return [
        mode_setting("mode", keys.mode, TONE_MODES),
        Setting("strength", RATE.bits, strength, "Equalising: 1 less the flattest slope."),
        Setting("clip", FACTOR.bits, clip, "Equalising: the most that a bin's share counts."),
        Setting("rate", RATE.bits, int(RATE.encode(keys.rate)), "How fast the curve moves."),
        knots("exp", exp),
        knots("log", log),
    ]


def _evidence(panel: Panel) -> Evidence:
    settings = {
        "tone.mode": TONE_MODES.index("equalise"),
        "tone.strength": RATE.one // 4,
        "tone.clip": 4 * FACTOR.one // BINS,
        "tone.rate": RATE.one * 7 // 8,
    }
    return Evidence({"the curve": Differs("tone", {"tone.mode": 0})}, settings)


TONE_STAGE = StageSpec(
    name="tone",
    doc="Remapping of grey levels.",
    registers=_registers,
    base=0x0800,
    size=0x20,
    offsets={"mode": 0x00, "strength": 0x04, "clip": 0x08, "rate": 0x0C, "exp": 0x10, "log": 0x14},
    since=1,
    path=Path.REMAP,
    state=State.SETTLES,
    built=lambda panel: panel.tone.mode != "off",
    example={"tone.mode": "auto"},
    evidence=_evidence,
)
