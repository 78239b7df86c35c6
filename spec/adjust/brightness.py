"""The master brightness."""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import FACTOR
from ..panel import Panel
from ..stage import Path, StageSpec, State


def _registers(panel: Panel) -> Sequence[Member]:
    white = panel.backlight.brightness * panel.correction.headroom
    return [Setting("white", FACTOR.bits, int(FACTOR.encode(white)), "The duty of white; FACTOR.")]


def _evidence(panel: Panel) -> Evidence:
    effects = {"the scale": Differs("brightness", {"brightness.white": FACTOR.one})}
    return Evidence(effects, {"brightness.white": FACTOR.one * 7 // 8})


BRIGHTNESS_STAGE = StageSpec(
    name="brightness",
    doc="Scales the whole picture by scaling the backlight.",
    registers=_registers,
    base=0x1400,
    size=0x20,
    offsets={"white": 0x00},
    since=1,
    path=Path.DUTY,
    state=State.NONE,
    evidence=_evidence,
)
