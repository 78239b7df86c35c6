"""The register values that turn a board into a light source for photographs."""

from typing import Any

import numpy as np

from ..spec.lib.transfer import FINE_BITS
from ..spec.panel.sections.dimming import MODES
from ..spec.panel.sections.halo import HALO_MODES
from ..spec.register_map import RegisterMap
from .retune import contents

_EVEN = {
    "decider.mode": MODES.index("off"),
    "halo.mode": HALO_MODES.index("off"),
    **{f"correction.{name}": 0 for name in ("scale", "neighbours", "lower")},
    **{f"correction.{name}_below": 0 for name in ("worn", "dead")},
}
"""Every LED gets the same duty. The limit on power stays in force."""


def white_lcd(registers: RegisterMap) -> dict[str, Any]:
    """Whatever the video shows, every entry of the encoder gives the code of fully open."""
    table = contents(registers)["compensation.encode"]
    white = np.full_like(table, table[0] % (1 << FINE_BITS))
    return {"compensation.encode": white, "compensation.enabled": 1}


def all_zones(registers: RegisterMap) -> dict[str, int]:
    even = {name: value for name, value in _EVEN.items() if name in registers}
    return even | {"wiring.enable": 0}


def one_zone(registers: RegisterMap, zone: int | None) -> dict[str, int]:
    """Of RGB LEDs the green one, which is the colour that is measured. None lights nothing."""
    led = {"wiring.zone": zone or 0, "wiring.colour": registers.panel.colours // 2}
    return led | {"wiring.on": int(zone is not None), "wiring.enable": 1}
