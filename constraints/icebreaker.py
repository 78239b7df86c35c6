"""1BitSquared iCEBreaker: a 4.3-inch RGB565 panel and a TLC5947 chain on its three Pmods."""

from amaranth_boards.icebreaker import ICEBreakerPlatform

from .board import Board, RgbPins, header
from .budget import TOTAL, Resources

BOARD = Board(
    platforms=[ICEBreakerPlatform],
    panel="small",
    # The UP5K has too little RAM and too few multipliers for the solver, the light field and the
    # histograms. Without the UART, no register can enable or read the last two, so synthesis
    # removes them.
    settings={
        "driver.chip": "tlc5947",
        "dimming.mode": "pattern",
        "compensation.enabled": False,
        "host.uart": False,
    },
    lcd=RgbPins(
        *("pmod_2:1", "pmod_2:2", "pmod_2:3", "pmod_2:4"),
        red=header("pmod_0", "1 2 3 4 7"),
        green=header("pmod_0", "8 9 10") + header("pmod_1", "1 2 3"),
        blue=header("pmod_1", "4 7 8 9 10"),
        edge="falling",
    ),
    pins=header("pmod_2", "7 8 9 10"),
    budget={TOTAL: Resources(lut=3_700, ff=2_500, bram=12, dsp=4)},
)
