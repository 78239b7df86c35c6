"""LambdaConcept ECPIX-5: parallel RGB in and out, and the LED drivers, on its eight Pmods."""

from amaranth_boards import ecpix5

from .board import Board, RgbPins, header
from .budget import TOTAL, Resources


def _pmod(number: int) -> list[str]:
    return header(f"pmod_{number}", "1 2 3 4 7 8 9 10")


BOARD = Board(
    platforms=[ecpix5.ECPIX585Platform, ecpix5.ECPIX545Platform],
    panel="1080p",
    settings={"driver.chip": "tlc5955", "host.clock_mhz": 25},
    # Pin 7 of Pmod 7 is an input of the clock tree.
    receiver=RgbPins(
        *("pmod_7:7", "pmod_7:8", "pmod_7:9", "pmod_7:10"),
        red=_pmod(4),
        green=_pmod(5),
        blue=_pmod(6),
        edge="falling",
    ),
    lcd=RgbPins(
        *("pmod_3:7", "pmod_3:8", "pmod_3:9", "pmod_3:10"),
        red=_pmod(0),
        green=_pmod(1),
        blue=_pmod(2),
    ),
    pins=header("pmod_3", "1 2 3 4") + header("pmod_7", "1 2 3 4"),
    budget={TOTAL: Resources(lut=12_000, ff=13_000, bram=56, dsp=28)},
)
