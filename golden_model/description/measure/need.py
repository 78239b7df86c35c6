"""Settings of the stage that steadies each sub-area's level and guards new highlights."""

from ..blocks import Block, Reading, Setting
from ..grid import sub_area_grid
from ..panel import Panel
from .statistics import PEAK_COUNT_MAX

SMOOTHING_BITS = 3
"""A small change is followed by 1/8 per frame, in a level with as many bits of fraction."""

FRAMES_BITS = 4


def need_block(panel: Panel) -> Block:
    section, bits, cells = panel.temporal, panel.lcd.bits, sub_area_grid(panel).cells
    eager = panel.video.look_ahead
    return Block(
        "need",
        "Noise rejection, the guard for moving highlights, and scene cuts.",
        [
            Setting("noise", bits, panel.code(section.noise), "Smaller changes are smoothed."),
            Setting("eager", 1, eager, "1 takes every rise at once, however small."),
            Setting("guard", FRAMES_BITS, section.guard, "Frames for which a rise is guarded."),
            Setting(
                "guard_pixels",
                PEAK_COUNT_MAX.bit_length(),
                section.guard_pixels or (1 if eager else 16),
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
        ],
    )
