"""The constants and registers of the level filter (block `need`).

The filter removes noise and blinking from each sub-area's level, floods the surroundings of a new
highlight with light, and detects scene cuts. docs/theory/motion.md explains the method.
"""

from collections.abc import Sequence

from ..blocks import Member, Reading, Setting
from ..evidence import Differs, Evidence
from ..grid import sub_area_grid
from ..panel import Panel
from ..places import visible_cells
from ..stage import Path, StageSpec, State
from .statistics import MAX_HIGHLIGHT_PIXELS

SMOOTHING_BITS = 3
"""The filter follows a small change by 1/8 per frame, so it stores levels with 3 fraction bits."""

FRAMES_BITS = 4
"""The width of the counters of frames: the scene's age, and the timers of blinks and floods."""

LEAP_BITS = 2
"""A rise to over four times the old level is a leap, which is taken at once however small it is."""

BRIGHTENING_BITS = 2
"""A picture is fading up if rises outnumber falls by over 1/4 of all its sub-areas."""

CALM_BITS = 7
"""A picture counts as moving if over 1/128 of its sub-areas change by `noise` or more."""

SETTLING_FRAMES = 12
"""For this many frames after a cut, duties are not slowed, and a further cut is fast motion."""


def blink_bits(panel: Panel) -> int:
    """A drop to less than the old level over 2 ** blink_bits may be the start of a blink.

    The threshold is milder without look-ahead, where it also pays to keep the light on for a
    highlight that is hidden only for a moment.
    """
    return 4 if panel.video.look_ahead else 2


def voters(panel: Panel) -> int:
    """The sub-areas of which a share makes a cut, a fade or motion: those that can be seen."""
    return int(visible_cells(panel, sub_area_grid(panel)).sum())


def _flood_frames(panel: Panel) -> int:
    """The duration of the highlight flood. With look-ahead, the light is in time without one."""
    if panel.temporal.guard is not None:
        return panel.temporal.guard
    return 0 if panel.video.look_ahead else 4


def _registers(panel: Panel) -> Sequence[Member]:
    section, bits, cells = panel.temporal, panel.lcd.bits, sub_area_grid(panel).cells
    area = panel.lcd.width * panel.lcd.height // cells
    return [
        Setting("noise", bits, panel.code(section.noise), "A smaller change of level is smoothed."),
        Setting("eager", 1, panel.video.look_ahead, "1 takes every rise at once, however small."),
        Setting("guard", FRAMES_BITS, _flood_frames(panel), "Frames that a highlight flood lasts."),
        Setting(
            "guard_pixels",
            MAX_HIGHLIGHT_PIXELS.bit_length(),
            section.guard_pixels or min(max(area // 16, 1), 16),
            "The fewest pixels of a highlight that is flooded.",
        ),
        Setting(
            "cut_step",
            bits,
            panel.code(section.cut_step),
            "The least change that counts for a cut.",
        ),
        Setting(
            "cut_count",
            cells.bit_length(),
            int(section.cut * voters(panel)),
            "A frame in which more sub-areas change by `cut_step` is a scene cut.",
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
    """Turn on smoothing and the flood, and let any change of level count towards a scene cut.

    `cut_count` starts so high that no frame is a cut. The check's script lowers it later.
    """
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
    doc="The level filter: rejects noise and blinking, floods new highlights and detects cuts.",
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
