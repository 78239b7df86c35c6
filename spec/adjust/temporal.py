"""The rates at which duties follow the decider."""

from ..blocks import Block, Setting
from ..formats import RATE
from ..measure.need import FRAMES_BITS
from ..panel import Panel


def temporal_block(panel: Panel) -> Block:
    section = panel.temporal
    rise = section.rise or 1
    # The solver's duties move smoothly by themselves. Those of the other methods jump.
    smooth = "optimal" in panel.modes and panel.halo.mode == "off"
    fall = section.fall or (1 / 2 if smooth else 1 / 6)
    return Block(
        "temporal",
        "Smooths each duty from frame to frame.",
        [
            Setting(
                "rise", RATE.bits, int(RATE.encode(rise)), "Share of a rise per frame; RATE, to 1."
            ),
            Setting("fall", RATE.bits, int(RATE.encode(fall)), "The same for a fall."),
            Setting(
                "jump",
                3,
                section.jump.bit_length() - 1,
                "A rise above the new duty shifted right by this is taken at once.",
            ),
            Setting("cut_frames", FRAMES_BITS, section.cut_frames, "Unsmoothed frames at a cut."),
            Setting(
                "calm",
                RATE.bits,
                int(RATE.encode(section.calm)),
                "Share of a change while the picture is calm.",
                since=2,
            ),
        ],
    )
