"""An example of a board file of your own. Build it with `zonelight build examples/my_board.py`.

The board is a Lattice ECP5 Versa. It shows the test pattern on an 800 x 480 panel, whose 8 x 5
zones are driven by a chain of TLC5947s. If amaranth-boards does not have your board, define its
platform class in this file too.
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
