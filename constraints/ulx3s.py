"""Radiona ULX3S: a TFP401 receiver on J1, LED drivers on J2, DVI out on the board's connector.

LVDS needs a bank at 2.5 V, which only J1 can have. The receiver then moves to J2.
"""

from amaranth.build import Connector
from amaranth_boards import ulx3s

from .board import Board, LvdsPins, RgbPins, header
from .budget import TOTAL, Resources


def _pairs(first: int, last: int) -> list[str]:
    """The pins GP and GN of each header row from `first` to `last`, in that order."""
    return header("gpio_0", " ".join(f"{row}+ {row}-" for row in range(first, last + 1)))


_CLOCK, _DE, _HSYNC, _VSYNC = _pairs(0, 1)  # GP0 is an input of the clock tree

_OLED = Connector("oled", 0, {"SCL": "P4", "SDA": "P3", "RES": "P2", "DC": "P1", "CS": "N2"})
_BANKS = dict.fromkeys((0, 1, 2, 3, 6, 7, 8), 3.3)

_FOR_LVDS = {
    "banks": _BANKS | {0: 2.5, 7: 2.5},
    "lvds": LvdsPins(
        _pairs(8, 8), [_pairs(row, row) for row in range(9, 14)], *header("gpio_0", "7+ 7- 6-")
    ),
    "receiver": RgbPins(
        *("gpio_0:17+", "gpio_0:17-", "gpio_0:18+", "gpio_0:18-"),  # GP17 is next to the clock tree
        red=_pairs(14, 16) + _pairs(19, 19),
        green=_pairs(20, 23),
        blue=_pairs(24, 27),
        edge="falling",
    ),
    "pins": header("oled_0", "SCL SDA RES DC CS") + _pairs(0, 5),
}

BOARD = Board(
    platforms=[
        type(size.__name__, (size,), {"connectors": [*size.connectors, _OLED]})
        for size in (
            ulx3s.ULX3S_85F_Platform,
            ulx3s.ULX3S_45F_Platform,
            ulx3s.ULX3S_25F_Platform,
            ulx3s.ULX3S_12F_Platform,
        )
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
    # The ESP32 may restart the board if its GPIO0 is low. GPIO0 is on L2, or on F1 from v3.1.6. On
    # earlier boards F1 is the ESP32's enable, which a jumper can ground, so F1 is only pulled up.
    high=["L2"],
    pulled_up=["F1"],
    banks=_BANKS,
    for_lvds=_FOR_LVDS,
    budget={TOTAL: Resources(lut=10_500, ff=12_500, bram=42, dsp=24)},
)
