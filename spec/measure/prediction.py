"""The constants and registers of the predictor, which docs/theory/motion.md explains.

Each frame is lit from measurements of the frame before, so the predictor raises each level to what
the next frame may need. It is a closed loop with these terms:

- The *activity* is the largest recent change of level in a sub-area or its eight neighbours.
- The *estimate* is the level that the sub-area will have if a brighter neighbour moves in.
- The *miss* is the loop's error: the amount by which a level exceeds the predictions around it.
- The *margin* is added to the estimate. Its *shared* part follows the whole picture's mean miss,
  and its *local* part follows the sub-area's own miss and activity.

Activities, misses and margins are in 8-bit codes, whatever the video's bit depth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..grid import sub_area_grid
from ..panel import Panel
from ..places import cells_at_edge
from ..stage import Path, StageSpec, State
from .near_black import CLASS_BITS
from .need import voters

SIZE_BITS = 3
"""The width of a highlight's size class, which is log2 of its pixels, rounded down."""

BLACK_BITS = 4
"""The solver gets the top BLACK_BITS bits of a sub-area's count of black pixels."""

ON_BLACK_BITS = 2
"""A highlight is on black if any of the top ON_BLACK_BITS bits of that count is set."""

CAUTION_SHIFT = 4
HIGHLIGHTS_SHIFT = 5
"""The fraction bits of the settings `caution` and `highlights`."""

UNLIMITED = 63
"""The value of the setting `margin` that sets no limit."""

LONGEST_REPEAT = 15
"""After this many frames without motion, a picture counts as a still, not a repeated film frame."""


@dataclass(frozen=True)
class Fitted:
    """The constants that docs/figures/fit.py tunes. A shift of n divides by 2 ** n."""

    full_rise_size: int = 5
    """A rise counts in full as activity from this size class up. Each class below halves it."""
    fall_shift: int = 2
    """The shift from a fall of the level to the activity that it causes."""
    fading_shift: int = 5
    """The shift from an activity to the amount by which it decays in a frame."""
    activity_after_cut: int = 32
    """After a scene cut, the remembered activity is capped at this value."""
    reach: int = 3
    """The estimate is the level plus this many times the activity, up to the brightest nearby."""
    local_shift: int = 3
    """The shift from the activity to its part of the local margin."""

    grain: int = 3
    """This much is subtracted from every miss, so that film grain causes no margin."""
    largest_miss: int = 31
    """The cap on a miss, which lets many small misses outweigh one new highlight."""
    gain: int = 256
    """The loop's gain, from the mean miss to the shared margin."""
    largest_margin: int = 100
    """The cap on the shared margin, at a `caution` of 1."""
    relaxing_shift: int = 3
    """The shift from the shared margin to the amount by which it decays with each new picture."""

    calm_activity: int = 16
    """Up to this activity, the duties follow at the rate `temporal.calm`."""
    rate_per_activity: int = 32
    """The RATE that each further unit of activity adds to `temporal.calm`."""

    small_highlight_steps: int = 8
    """Beside a one-pixel highlight, `highlights` is this much lower. Each size class halves it."""
    neighbour_size_drop: int = 2
    """A much darker neighbour of a highlight takes that highlight's size class, less this."""


FITTED = Fitted()


def black_shift(panel: Panel) -> int:
    """The right shift that reduces a count of black pixels to BLACK_BITS bits."""
    return max(0, int(sub_area_grid(panel).areas.max()).bit_length() - BLACK_BITS)


def black_bits(panel: Panel) -> int:
    """The width of a target's `black`. With HDR, the near-black classes replace its low bits."""
    return ON_BLACK_BITS + CLASS_BITS if panel.hdr else BLACK_BITS


def miss_scale(panel: Panel, gain: int) -> tuple[int, int]:
    """A factor and a right shift that turn the sum of the misses into `gain` times their mean.

    The factor has about four bits.
    """
    terms = voters(panel) * panel.colours
    shift = (8 * terms // gain).bit_length()
    return round((gain << shift) / terms), shift


def _registers(panel: Panel) -> Sequence[Member]:
    section, look_ahead = panel.prediction, panel.video.look_ahead
    reach = not look_ahead if section.reach is None else section.reach
    caution = (0 if look_ahead else 1) if section.caution is None else section.caution
    # The same step down in code loses twice as much light in PQ as in SDR.
    highlights = (0.97 if panel.hdr else 0.9) if section.highlights is None else section.highlights
    margin = UNLIMITED if section.margin is None else section.margin
    return [
        Setting("reach", 1, reach, "1 expects a brighter neighbour to move in."),
        Setting("margin", 6, margin, f"The largest margin. {UNLIMITED} sets no limit."),
        Setting(
            "caution",
            CAUTION_SHIFT + 2,
            round(caution * (1 << CAUTION_SHIFT)),
            "The factor on the margin that all sub-areas share, in 1/16.",
            since=3,
        ),
        Setting(
            "highlights",
            HIGHLIGHTS_SHIFT + 1,
            round(highlights * (1 << HIGHLIGHTS_SHIFT)),
            "The share of a highlight's level for which black beside it is lit, in 1/32.",
            since=3,
        ),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Turn on every term of the prediction, and show each one by turning it off.

    `highlights` is set above 32, where it raises even a sub-area that has no brighter neighbour.
    """
    settings = {"prediction.reach": 1, "prediction.margin": 62}
    settings |= {"prediction.caution": 24, "prediction.highlights": 44}
    effects = {
        "the reach": Differs("prediction", {"prediction.reach": 0}),
        "the margin": Differs("prediction", {"prediction.margin": 0}),
    }
    # On a smaller grid, too few sub-areas lie clear of both the panel's edge and the highlight.
    grid = sub_area_grid(panel)
    if min(grid.shape) >= 8 and np.count_nonzero(~cells_at_edge(panel, grid)) >= 6 * 6:
        effects["the closed loop"] = Differs("prediction", {"prediction.caution": 0})
        effects["the light on black"] = Differs("prediction", {"prediction.highlights": 0})
    return Evidence(effects, settings)


PREDICTION_STAGE = StageSpec(
    name="prediction",
    doc="Raises each sub-area's level to what the next frame may need. Margins are 8-bit codes.",
    registers=_registers,
    base=0x1C00,
    size=0xE0,
    offsets={"reach": 0x00, "margin": 0x04, "caution": 0xC0, "highlights": 0xC4},
    since=2,
    path=Path.MEASURE,
    state=State.SETTLES,
    built=lambda panel: "optimal" in panel.modes,
    example={"dimming.mode": "optimal"},
    evidence=_evidence,
)
