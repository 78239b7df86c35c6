"""The register of the mode selector (block `decider`), which chooses the dimming method."""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..formats import Flags
from ..grid import sub_area_grid, zone_grid
from ..panel import Panel
from ..panel.sections.dimming import MODES
from ..places import led_places, without_hidden
from ..stage import Path, StageSpec, State

MODE_BITS = 3


def built_modes(panel: Panel) -> list[str]:
    """The modes that this panel's core has. Every core has `off`, `max` and `pattern`."""
    return [mode for mode in MODES if mode in panel.modes | {"off", "max", "pattern"}]


def lacks_led(panel: Panel) -> Flags:
    """For each sub-area, whether a visible part of it lies in a zone that has no LED.

    Mode `curve` has no duty to give for such a zone, and lights these sub-areas as `max` does.
    """
    zones, grid = zone_grid(panel), sub_area_grid(panel)
    if led_places(panel).complete:
        return np.zeros(grid.shape, bool)
    absent = ~led_places(panel).present[zones.y.index][:, zones.x.index]
    return grid.count(without_hidden(panel, absent)) > 0


def _registers(panel: Panel) -> Sequence[Member]:
    values = ", ".join(f"{number} {mode}" for number, mode in enumerate(MODES))
    return [
        Setting(
            "mode",
            MODE_BITS,
            MODES.index(panel.dimming.mode),
            f"{values}. A mode that is not built acts as off. A new mode first lights the frame "
            "after the first that is measured in it.",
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
