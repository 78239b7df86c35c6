"""The specification of the temporal filter, which smooths each duty from frame to frame.

In each frame a duty moves by a fraction of the distance to its target. That fraction is the *rate*.
See docs/theory/motion.md.
"""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import RATE
from ..measure.need import FRAMES_BITS
from ..panel import Panel
from ..stage import Path, StageSpec, State


def _registers(panel: Panel) -> Sequence[Member]:
    section = panel.temporal
    rise = section.rise or 1
    # The solver's duties change smoothly by themselves. Those of the other methods and of halo
    # control jump, so they get a slower fall by default.
    smooth = "optimal" in panel.modes and panel.halo.mode == "off"
    fall = section.fall or (1 / 2 if smooth else 1 / 6)
    return [
        Setting(
            "rise",
            RATE.bits,
            int(RATE.encode(rise)),
            "The fraction of a rise taken per frame, as a RATE up to 1.",
        ),
        Setting(
            "fall", RATE.bits, int(RATE.encode(fall)), "The fraction of a fall taken per frame."
        ),
        Setting(
            "jump",
            3,
            section.jump.bit_length() - 1,
            "A rise of more than the new duty shifted right by this is not smoothed.",
        ),
        Setting("cut_frames", FRAMES_BITS, section.cut_frames, "Frames left unsmoothed at a cut."),
        Setting(
            "calm",
            RATE.bits,
            int(RATE.encode(section.calm)),
            "The highest rate while the picture is calm.",
            since=2,
        ),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Set every rate to 3/4.

    The duties must differ from those at a rate of 1, which is no filter.
    """
    rates = ("temporal.rise", "temporal.fall", "temporal.calm")
    # A cut and a large rise both bypass the filter. These values leave few of either.
    settings = {"temporal.cut_frames": 1, "temporal.jump": 0}
    settings |= dict.fromkeys(rates, RATE.one * 3 // 4)
    return Evidence({"smoothing": Differs("temporal", dict.fromkeys(rates, RATE.one))}, settings)


TEMPORAL_STAGE = StageSpec(
    name="temporal",
    doc="Smooths each duty from frame to frame.",
    registers=_registers,
    base=0x1300,
    size=0xC0,
    offsets={"rise": 0x00, "fall": 0x04, "jump": 0x08, "cut_frames": 0x0C, "calm": 0xA0},
    since=1,
    path=Path.DUTY,
    state=State.SETTLES,
    evidence=_evidence,
)
