"""Sipeed Tang Primer 20K on its Dock: an 800 x 480 panel on the LCD port, LED drivers on Pmods."""

from amaranth_boards.tang_primer_20k import TangPrimer20kDockPlatform

from .board import Board, RgbPins, header
from .budget import TOTAL, Resources

BOARD = Board(
    platforms=[TangPrimer20kDockPlatform],
    panel="wvga",
    # With the solver built, nextpnr has no room for the flip-flops of the UART's registers.
    settings={"driver.chip": "tlc5955", "panel.output_bits": 6, "host.uart": False},
    lcd=RgbPins(
        *("R9", "E15", "A15", "D14"),
        red=["L9", "N8", "N9", "N7", "N6"],
        green=["D11", "A11", "B11", "P7", "R7", "D10"],
        blue=["B12", "C12", "B13", "A14", "B14"],
        edge="falling",
    ),
    # Pmods 0 and 1 share their pins with the LCD port. Pin 4 of Pmod 3 also drives the Dock's
    # WS2812.
    pins=header("pmod_2", "1 2 3 4 7 8 9 10") + header("pmod_3", "1 2 3 7 8 9 10 4"),
    high=["E10"],  # enables the LCD port's supply for a panel's built-in backlight
    budget={TOTAL: Resources(lut=15_500, ff=10_500, bram=40, dsp=24)},
)
