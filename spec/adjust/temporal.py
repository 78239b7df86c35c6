"""The rates at which duties follow the decider."""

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
    # The solver's duties move smoothly by themselves. Those of the other methods jump.
    smooth = "optimal" in panel.modes and panel.halo.mode == "off"
    fall = section.fall or (1 / 2 if smooth else 1 / 6)
    return [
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
    ]


def _evidence(panel: Panel) -> Evidence:
    rates = ("temporal.rise", "temporal.fall", "temporal.calm")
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
