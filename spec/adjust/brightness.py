"""The master brightness."""

from ..blocks import Block, Setting
from ..formats import FACTOR
from ..panel import Panel


def brightness_block(panel: Panel) -> Block:
    white = panel.backlight.brightness * panel.correction.headroom
    return Block(
        "brightness",
        "Scales the whole picture by scaling the backlight.",
        [Setting("white", FACTOR.bits, int(FACTOR.encode(white)), "The duty of white; FACTOR.")],
    )
