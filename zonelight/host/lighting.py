"""The register values that turn a board into a light source for `fit-spread`'s photographs."""

from typing import Any

import numpy as np

from ..spec.lib.transfer import FINE_BITS
from ..spec.panel.sections.dimming import MODES
from ..spec.panel.sections.halo import HALO_MODES
from ..spec.panel.sections.protect import MAX_REGIONS
from ..spec.register_map import RegisterMap
from ..spec.sensors.ambient import NO_LUX
from .retune import contents

_EQUAL_DUTIES = {
    "decider.mode": MODES.index("off"),
    "halo.mode": HALO_MODES.index("off"),
    **{f"correction.{name}": 0 for name in ("scale", "neighbours", "lower")},
    **{f"correction.{name}_below": 0 for name in ("worn", "dead")},
    "ambient.host_lux": NO_LUX - 1,  # the photographs are taken in the dark
    **{f"protect.width_{number}": 0 for number in range(MAX_REGIONS)},
}
"""The settings that give every LED the same duty. The power limit still applies."""


def white_lcd(registers: RegisterMap) -> dict[str, Any]:
    """Make the LCD white for any video, by filling the output encoder's table with fully open."""
    table = contents(registers)["compensation.encode"]
    white = np.full_like(table, table[0] % (1 << FINE_BITS))
    return {"compensation.encode": white, "compensation.enabled": 1}


def all_zones(registers: RegisterMap) -> dict[str, int]:
    """Light every zone equally. Settings of stages that the board lacks are left out."""
    settings = {name: value for name, value in _EQUAL_DUTIES.items() if name in registers}
    return settings | {"wiring.enable": 0}


def one_zone(registers: RegisterMap, zone: int | None) -> dict[str, int]:
    """Light one zone, or none if `zone` is None. Of RGB LEDs, light green, which is measured."""
    led = {"wiring.zone": zone or 0, "wiring.colour": registers.panel.colours // 2}
    return led | {"wiring.on": int(zone is not None), "wiring.enable": 1}
