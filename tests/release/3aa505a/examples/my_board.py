"""A board of your own. Build it with `zonelight build examples/my_board.py`.

This one is a Lattice ECP5 Versa that shows the test pattern on an 800 x 480 panel, with 8 x 5 zones
on a chain of TLC5947s. A board that amaranth-boards lacks needs its platform class here too.
"""

from amaranth_boards.versa_ecp5 import VersaECP5Platform

from zonelight import Board, RgbPins, header

BOARD = Board(
    platforms=[VersaECP5Platform],
    panel="my_panel.toml",
    settings={"driver.chip": "tlc5947", "host.clock_mhz": 25},
    lcd=RgbPins(
        *header("expcon_1", "4 5 6 7"),  # clock, DE, HSYNC, VSYNC
        red=header("expcon_1", "8 9 10 11 12 13 14 15"),
        green=header("expcon_2", "3 4 5 6 7 8 9 10"),
        blue=header("expcon_2", "11 12 13 14 15 16 17 18"),
    ),
    pins=header("expcon_1", "16 17 18 19 20"),
)
