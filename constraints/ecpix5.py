"""LambdaConcept ECPIX-5: parallel RGB in and out, and the LED drivers, on its eight Pmods."""

import os
import subprocess
from typing import Any

from amaranth_boards import ecpix5

from .board import Board, RgbPins, header
from .budget import TOTAL, Resources


def _pmod(number: int) -> list[str]:
    return header(f"pmod_{number}", "1 2 3 4 7 8 9 10")


class _EitherRevision:
    """Programs either revision of the board: r03 has an FT4232, and earlier ones an FT2232."""

    def toolchain_program(self, products: Any, name: str) -> None:
        tool = os.environ.get("OPENFPGALOADER", "openFPGALoader")
        with products.extract(f"{name}.bit") as bitstream:
            if subprocess.call([tool, "-c", "ft2232", "-m", bitstream]):
                subprocess.check_call([tool, "-c", "ft4232", "-m", bitstream])


class ECPIX585Platform(_EitherRevision, ecpix5.ECPIX585Platform):
    pass


class ECPIX545Platform(_EitherRevision, ecpix5.ECPIX545Platform):
    pass


BOARD = Board(
    platforms=[ECPIX585Platform, ECPIX545Platform],
    panel="1080p",
    settings={"driver.chip": "tlc5955", "host.clock_mhz": 25},
    # No Pmod has a dedicated clock input, so this clock reaches the PLLs through general routing.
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
    budget={TOTAL: Resources(lut=10_000, ff=12_500, bram=40, dsp=24)},
)
