"""The registers of the stage that gives a sub-area a representative level in mode `pattern`.

The representative is a weighted sum of the sub-area's maximum, mean and minimum luminance. It
replaces the plain maximum, and so can trade some clipping for less power.
"""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import RATE
from ..lib.transfer import encode_table, linear_table
from ..panel import Panel
from ..stage import Path, StageSpec, State

WEIGHT_BITS = RATE.bits + 3
"""A weight is a RATE with three more integer bits, since `patterns.gain` can exceed 1."""


def has_representative(panel: Panel) -> bool:
    """Whether the stage is built. The statistics already give the maximum."""
    return panel.patterns.representative != "max"


def _registers(panel: Panel) -> Sequence[Member]:
    gain, blend = panel.patterns.gain, panel.patterns.blend
    weights = {
        "mean": (0, gain, 0),
        "midpoint": (gain / 2, 0, gain / 2),
        "blend": (blend, (1 - blend) * gain, 0),
    }[panel.patterns.representative]
    return [
        *(
            Setting(name, WEIGHT_BITS, round(weight * RATE.one), f"Weight of the {name}; RATE.")
            for name, weight in zip(("maximum", "mean", "minimum"), weights, strict=True)
        ),
        linear_table(panel),
        encode_table(panel),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Weight all three luminances, and show that the mean and the minimum change the levels."""
    others = ("representative.mean", "representative.minimum")
    settings = {"representative.maximum": RATE.one, **dict.fromkeys(others, RATE.one // 4)}
    return Evidence({"the weighted sum": Differs("need", dict.fromkeys(others, 0))}, settings)


REPRESENTATIVE_STAGE = StageSpec(
    name="representative",
    doc="In mode `pattern`, a sub-area is lit for this weighted sum of its luminances.",
    registers=_registers,
    base=0x0B00,
    size=0x20,
    offsets={"maximum": 0x00, "mean": 0x04, "minimum": 0x08, "linear": 0x0C, "encode": 0x10},
    since=1,
    path=Path.MEASURE,
    state=State.NONE,
    built=has_representative,
    example={"patterns.representative": "blend", "dimming.mode": "pattern"},
    evidence=_evidence,
)
