"""The specification of the tone stage, which remaps grey levels to raise the picture's contrast.

The tone curve is a fixed exponential or logarithmic one, a blend of those that follows the
picture's darkness, or a contrast-limited histogram equalisation. See docs/theory/dimming.md.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting, Table
from ..evidence import Differs, Evidence
from ..formats import FACTOR, RATE, Floats
from ..lib.levels import mode_setting
from ..panel import Panel
from ..panel.sections.curves import TONE_MODES
from ..places import visible_pixels
from ..stage import Path, StageSpec, State

BIN_BITS = 5
BINS = 1 << BIN_BITS
"""The number of bins in the histogram.

The tone curve is straight within each bin, so BINS + 1 *knots* define it. A knot is a FACTOR: the
curve's output as a fraction of 2 ** bits codes.
"""


def share_scale(panel: Panel) -> tuple[int, int, int]:
    """Constants that turn a count of pixels into its share of the visible ones, with no divider.

    They are `(before, factor, after)`, and the share is the FACTOR `(count >> before) * factor >>
    after`.
    """
    area = visible_pixels(panel)
    before = max(0, area.bit_length() - FACTOR.bits)
    return before, (FACTOR.one << area.bit_length()) // area, area.bit_length() - before


def _registers(panel: Panel) -> Sequence[Member]:
    keys = panel.tone
    x = np.linspace(0, panel.max_code + 1, BINS + 1) / panel.max_code
    exp = keys.exp_b ** (keys.exp_c * (x - keys.exp_a)) - 1
    log = keys.log_a + np.log(x + 1) / (keys.log_b * np.log(keys.log_c))
    # When equalising, a bin's slope is 1 + strength * (its clipped height - the mean clipped
    # height), where a flat histogram has a height of 1. The mean lies between 0 and 1, so
    # `strength` sets the lowest slope and `clip` the highest.
    strength = int((1 - keys.min_slope) * RATE.one)
    clip = int(min((keys.max_slope - 1) * RATE.one / strength / BINS, 1) * FACTOR.one)

    def knots(name: str, curve: Floats) -> Table:
        values = FACTOR.encode(np.minimum(curve / x[-1], 1))
        return Table(name, FACTOR.bits, values, f"The `{name}` curve at {BINS + 1} even steps.")

    return [
        mode_setting("mode", keys.mode, TONE_MODES),
        Setting("strength", RATE.bits, strength, "For equalising: 1 less the lowest slope."),
        Setting("clip", FACTOR.bits, clip, "For equalising: the cap on a bin's share."),
        Setting(
            "rate",
            RATE.bits,
            int(RATE.encode(keys.rate)),
            "The curve's RATE per frame of `video.refresh`.",
        ),
        knots("exp", exp),
        knots("log", log),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Equalise, with a curve that moves quickly. The pixels must differ from the mode `off`."""
    settings = {
        "tone.mode": TONE_MODES.index("equalise"),
        "tone.strength": RATE.one // 4,
        "tone.clip": 4 * FACTOR.one // BINS,
        "tone.rate": RATE.one * 7 // 8,
    }
    return Evidence({"the curve": Differs("tone", {"tone.mode": 0})}, settings)


TONE_STAGE = StageSpec(
    name="tone",
    doc="Remaps grey levels through a tone curve.",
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
