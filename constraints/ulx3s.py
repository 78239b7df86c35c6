"""Radiona ULX3S: a TFP401 receiver on J1, LED drivers on J2, DVI out on the board's connector."""

from amaranth_boards import ulx3s

from .board import Board, RgbPins, header
from .budget import TOTAL, Resources


def _pairs(first: int, last: int) -> list[str]:
    """GP and GN of each row of the headers, in turn."""
    return header("gpio_0", " ".join(f"{row}+ {row}-" for row in range(first, last + 1)))


_CLOCK, _DE, _HSYNC, _VSYNC = _pairs(0, 1)  # GP0 is an input of the clock tree

BOARD = Board(
    platforms=[
        ulx3s.ULX3S_85F_Platform,
        ulx3s.ULX3S_45F_Platform,
        ulx3s.ULX3S_25F_Platform,
        ulx3s.ULX3S_12F_Platform,
    ],
    panel="720p",
    settings={"driver.chip": "tlc5955"},
    receiver=RgbPins(
        *(_CLOCK, _DE, _HSYNC, _VSYNC),
        red=_pairs(2, 5),
        green=_pairs(6, 9),
        blue=_pairs(10, 13),
        edge="falling",
    ),
    dvi="hdmi",
    pins=_pairs(14, 27),
    high=["L2"],  # GPIO0 of the ESP32, which otherwise may restart the board
    budget={TOTAL: Resources(lut=12_000, ff=13_000, bram=56, dsp=28)},
)
