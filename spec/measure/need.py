"""Settings of the stage that steadies each sub-area's level and floods new highlights."""

from collections.abc import Sequence

from ..blocks import Member, Reading, Setting
from ..evidence import Differs, Evidence
from ..grid import sub_area_grid
from ..panel import Panel
from ..stage import Path, StageSpec, State
from .statistics import MAX_HIGHLIGHT_PIXELS

SMOOTHING_BITS = 3
"""A small change is followed by 1/8 per frame, in a level with as many bits of fraction."""

FRAMES_BITS = 4

LEAP_BITS = 2
"""A level that is over four times the last one has leapt."""

BRIGHTENING_BITS = 2
"""A picture brightens if a quarter more of its sub-areas rise than fall."""

CALM_BITS = 7
"""It is calm if at most 1/128 of them change by more than noise."""

SETTLING_FRAMES = 12
"""After a cut. Duties are not slowed in them, and another cut is taken for fast motion."""


def blink_bits(panel: Panel) -> int:
    """A blink divides a level by 2 to this, or more.

    Without look-ahead it also pays to wait for a highlight that is only hidden for a moment.
    """
    return 4 if panel.video.look_ahead else 2


def _flood_frames(panel: Panel) -> int:
    """With look-ahead, light arrives in time without a flood."""
    if panel.temporal.guard is not None:
        return panel.temporal.guard
    return 0 if panel.video.look_ahead else 4


def _registers(panel: Panel) -> Sequence[Member]:
    section, bits, cells = panel.temporal, panel.lcd.bits, sub_area_grid(panel).cells
    area = panel.lcd.width * panel.lcd.height // cells
    return [
        Setting("noise", bits, panel.code(section.noise), "Smaller changes are smoothed."),
        Setting("eager", 1, panel.video.look_ahead, "1 takes every rise at once, however small."),
        Setting("guard", FRAMES_BITS, _flood_frames(panel), "Frames for which a rise is flooded."),
        Setting(
            "guard_pixels",
            MAX_HIGHLIGHT_PIXELS.bit_length(),
            section.guard_pixels or min(max(area // 16, 1), 16),
            "Pixels that a peak needs for its surroundings to be lit.",
        ),
        Setting("cut_step", bits, panel.code(section.cut_step), "A change that counts."),
        Setting(
            "cut_count",
            cells.bit_length(),
            int(section.cut * cells),
            "More such changes than this in a frame are a scene cut.",
        ),
        Reading("age", FRAMES_BITS, "Frames since the last scene cut, up to 15."),
        Setting(
            "blink",
            FRAMES_BITS,
            section.blink,
            "Dark frames through which a blinking sub-area keeps its level.",
            since=2,
        ),
    ]


def _evidence(panel: Panel) -> Evidence:
    no_cuts = {"need.cut_count": sub_area_grid(panel).cells}
    settings = {"need.noise": panel.code(8), "need.eager": 0, "need.cut_step": 1, **no_cuts}
    settings |= {"need.guard": 1, "need.guard_pixels": 1}
    effects = {
        "noise rejection": Differs("need", {"need.noise": 0}),
        "the flood": Differs("need", {"need.guard": 0}),
        "a scene cut": Differs("temporal", no_cuts),
    }
    return Evidence(effects, settings)


NEED_STAGE = StageSpec(
    name="need",
    doc="Noise rejection, blinking pictures, the flood for moving highlights, and scene cuts.",
    registers=_registers,
    base=0x0C00,
    size=0xC0,
    offsets={
        "noise": 0x00,
        "eager": 0x04,
        "guard": 0x08,
        "guard_pixels": 0x0C,
        "cut_step": 0x10,
        "cut_count": 0x14,
        "age": 0x18,
        "blink": 0xA0,
    },
    since=1,
    path=Path.MEASURE,
    state=State.SETTLES,
    evidence=_evidence,
)
