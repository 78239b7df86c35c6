"""Settings and constants of the predictor, which docs/theory/motion.md explains.

Activity, misses and margins count in codes of the 8-bit scale, whatever the video's depth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..grid import sub_area_grid
from ..panel import Panel
from ..stage import Path, StageSpec, State
from .near_black import CLASS_BITS

SIZE_BITS = 3
"""A peak's size class is the whole part of log2 of its pixels."""

BLACK_BITS = 4
"""The solver knows a sub-area's black pixels to this many bits."""

ON_BLACK_BITS = 2
"""A peak stands on black if one of so many top bits of that count is set."""

CAUTION_SHIFT = 4
HIGHLIGHTS_SHIFT = 5
"""The fraction bits of those two settings."""

UNLIMITED = 63
"""The value of the setting `margin` that sets no limit."""

LONGEST_REPEAT = 15
"""A picture that has not moved for so many frames is a still, and no longer a film's repeat."""


@dataclass(frozen=True)
class Fitted:
    """The constants that docs/figures/fit.py searches. A shift of n divides by 2 to the n."""

    full_rise_size: int = 5
    """A rise counts in full from this size class on, and half as much for each class below."""
    fall_shift: int = 2
    """From a fall to the activity that it gives."""
    fading_shift: int = 5
    """From an activity to what it loses in a frame."""
    activity_after_cut: int = 32
    """The most that is left of an activity after a cut."""
    reach: int = 3
    """A level is expected to move towards its brightest neighbour by so many activities."""
    local_shift: int = 3
    """From an activity to the sub-area's own margin."""

    grain: int = 3
    """So much of a miss does not count."""
    largest_miss: int = 31
    """No miss counts for more, so that many small ones outweigh one new highlight."""
    gain: int = 256
    """From the mean miss to the common margin."""
    largest_margin: int = 100
    """Of the common margin, at a caution of 1."""
    relaxing_shift: int = 3
    """From the common margin to what it loses with each new picture."""

    calm_activity: int = 16
    """Up to this activity the duties follow at the rate `temporal.calm`."""
    rate_per_activity: int = 32
    """The RATE that each further unit of activity adds."""

    small_highlight_steps: int = 8
    """Beside a highlight of one pixel, black is lit so many steps less. Each class halves that."""
    neighbour_size_drop: int = 2
    """A highlight weighs so many size classes less in the sub-areas beside it."""


FITTED = Fitted()


def black_shift(panel: Panel) -> int:
    """From a count of black pixels to BLACK_BITS bits."""
    return max(0, int(sub_area_grid(panel).areas.max()).bit_length() - BLACK_BITS)


def black_bits(panel: Panel) -> int:
    """Of a problem's `black`. With HDR the shade's classes take the place of the low bits."""
    return ON_BLACK_BITS + CLASS_BITS if panel.hdr else BLACK_BITS


def miss_scale(panel: Panel, gain: int) -> tuple[int, int]:
    """A factor of about four bits and a right shift, from the misses' sum to `gain` x the mean."""
    terms = sub_area_grid(panel).cells * panel.colours
    shift = (8 * terms // gain).bit_length()
    return round((gain << shift) / terms), shift


def _registers(panel: Panel) -> Sequence[Member]:
    section, look_ahead = panel.prediction, panel.video.look_ahead
    reach = not look_ahead if section.reach is None else section.reach
    caution = (0 if look_ahead else 1) if section.caution is None else section.caution
    # A step down in PQ's codes loses twice the light that it does in SDR's.
    highlights = (0.97 if panel.hdr else 0.9) if section.highlights is None else section.highlights
    margin = UNLIMITED if section.margin is None else section.margin
    return [
        Setting("reach", 1, reach, "1 expects a brighter neighbour to move in."),
        Setting("margin", 6, margin, f"The largest margin. {UNLIMITED} sets no limit."),
        Setting(
            "caution",
            CAUTION_SHIFT + 2,
            round(caution * (1 << CAUTION_SHIFT)),
            "The factor on the margin that misses buy, in sixteenths.",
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
    """Over 32, `highlights` also raises the level of a sub-area that has no brighter neighbour."""
    settings = {"prediction.reach": 1, "prediction.margin": 62}
    settings |= {"prediction.caution": 24, "prediction.highlights": 44}
    effects = {
        "the reach": Differs("prediction", {"prediction.reach": 0}),
        "the margin": Differs("prediction", {"prediction.margin": 0}),
    }
    if min(sub_area_grid(panel).shape) >= 8:  # else too few lie clear of edge and highlight
        effects["the closed loop"] = Differs("prediction", {"prediction.caution": 0})
        effects["the light on black"] = Differs("prediction", {"prediction.highlights": 0})
    return Evidence(effects, settings)


PREDICTION_STAGE = StageSpec(
    name="prediction",
    doc="Raises each sub-area's level to what the next frame may need. Levels count in 8 bits.",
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
