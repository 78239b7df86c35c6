"""The mode register."""

from collections.abc import Sequence

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..panel import Panel
from ..panel.sections.dimming import MODES
from ..stage import Path, StageSpec, State

MODE_BITS = 3


def built_modes(panel: Panel) -> list[str]:
    return [mode for mode in MODES if mode in panel.modes | {"off", "max", "pattern"}]


def _registers(panel: Panel) -> Sequence[Member]:
    values = ", ".join(f"{number} {mode}" for number, mode in enumerate(MODES))
    return [
        Setting(
            "mode",
            MODE_BITS,
            MODES.index(panel.dimming.mode),
            f"{values}. One that is not built in acts as off. It lights the frame after the "
            "first one that is measured under it.",
        )
    ]


DECIDER_STAGE = StageSpec(
    name="decider",
    doc="Chooses the dimming method.",
    registers=_registers,
    base=0x1100,
    size=0x20,
    offsets={"mode": 0x00},
    since=1,
    path=Path.SELECT,
    state=State.NONE,
    evidence=lambda panel: Evidence({"the mode": Differs("decider", {"decider.mode": 0})}),
)
