"""The weights that make one luminance of a sub-area's maximum, mean and minimum."""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import RATE
from ..lib.transfer import encode_table, linear_table
from ..panel import Panel
from ..stage import Path, StageSpec, State

WEIGHT_BITS = RATE.bits + 3


def has_representative(panel: Panel) -> bool:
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
    others = ("representative.mean", "representative.minimum")
    settings = {"representative.maximum": RATE.one, **dict.fromkeys(others, RATE.one // 4)}
    return Evidence({"the weighted sum": Differs("need", dict.fromkeys(others, 0))}, settings)


REPRESENTATIVE_STAGE = StageSpec(
    name="representative",
    doc="In `pattern` mode a sub-area asks for this weighted sum of its luminances.",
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
