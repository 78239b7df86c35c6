"""The mode register."""

from ..blocks import Block, Setting
from ..panel import Panel
from ..panel.dimming import MODES

MODE_BITS = 3


def built_modes(panel: Panel) -> list[str]:
    return [mode for mode in MODES if mode in panel.modes | {"off", "max", "pattern"}]


def decider_block(panel: Panel) -> Block:
    values = ", ".join(f"{number} {mode}" for number, mode in enumerate(MODES))
    return Block(
        "decider",
        "Chooses the dimming method.",
        [
            Setting(
                "mode",
                MODE_BITS,
                MODES.index(panel.dimming.mode),
                f"{values}. One that is not built in acts as off. It lights the frame after the "
                "first one that is measured under it.",
            )
        ],
    )
