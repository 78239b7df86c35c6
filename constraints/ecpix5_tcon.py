"""The ECPIX-5 as a timing controller (TCON), with source and gate drivers on the video pins."""

from . import ecpix5
from .board import Board, header
from .budget import TOTAL, Resources

BOARD = Board(
    platforms=ecpix5.BOARD.platforms,
    panel="small",
    settings={
        "driver.chip": "tlc5955",
        "host.clock_mhz": 25,
        "tcon.enabled": True,
        "video.pixels_per_clock": 2,
    },
    # The LED chain and the LCD drivers' control lines fill Pmod 0 and six pins of Pmod 1. The red,
    # green and blue of each of the two pixels then have one Pmod each.
    pins=[
        *header("pmod_0", "1 2 3 4 7 8 9 10"),
        *header("pmod_1", "1 2 3 4 7 8"),
        *(pin for n in range(2, 8) for pin in header(f"pmod_{n}", "1 2 3 4 7 8 9 10")),
        *header("pmod_1", "9 10"),
    ],
    budget={TOTAL: Resources(lut=15_000, ff=16_000, bram=56, dsp=36)},
)
