"""The tables of the pixel path."""

from ..blocks import Block, Setting
from ..lib.transfer import lcd_table, stops_table
from ..panel import Panel
from ..panel.dimming import KNEES
from ..stages import keeps_stops


def compensation_block(panel: Panel) -> Block:
    section = panel.compensation
    return Block(
        "compensation",
        "Divides each pixel by the light behind it, takes off the leak and encodes it again.",
        [
            Setting("enabled", 1, section.enabled, "0 passes the pixels through unchanged."),
            Setting("keep_hue", 1, section.keep_hue, "1 dims a pixel short of light as a whole."),
            *([] if keeps_stops(panel) else [stops_table(panel)]),
            lcd_table(panel),
            Setting(
                "knee",
                2,
                KNEES.index(section.knee),
                "Slope of highlights that are short of light: 0 flat, 1 1/4, 2 1/8, 3 1/16.",
                since=2,
            ),
        ],
    )
