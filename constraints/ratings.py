"""The FPGAs' ratings that nextpnr does not check. docs/reference/boards.md says where each is from.

Rates are in MHz and times in ns. Where a figure depends on an ECP5's speed grade, that is its key.
"""

from typing import NamedTuple


class PllRatings(NamedTuple):
    """The least and the greatest rate of each part."""

    detector: tuple[float, float]
    oscillator: tuple[float, float]
    output: tuple[float, float]


ECP5_PLL = PllRatings(detector=(10, 400), oscillator=(400, 800), output=(3.125, 400))
ICE40_PLL = PllRatings(detector=(10, 133), oscillator=(533, 1066), output=(16, 275))
GOWIN_PLL = PllRatings(detector=(3, 400), oscillator=(500, 1000), output=(3.906, 500))
"""A GW2A's grade C8/I7 is rated to 500 and 1,250 MHz. A fifth of that is left as a margin for the
slower grade."""

ECP5_PLLS = {"12F": 2, "25F": 2, "45F": 4, "85F": 4}
"""How many there are, by the end of the device's name."""

DDR_MHZ = 250
"""The clock of an ECP5's ODDRX1F and IDDRX1F, in every grade."""

GEARBOX_MHZ = {"6": 262.5, "7": 310, "8": 378}
"""The edge clock of an ODDR71B, which sends two bits in each period."""

PAD_MHZ = {"LVDS": 400, "LVCMOS": 200}
"""How fast an ECP5's pad may toggle, by the start of its standard's name."""

DVI_TOLERATED_MHZ = 371.25
"""720p60 is over DDR_MHZ and PAD_MHZ, but common on ECP5 boards. It is built, with a warning."""

LVDS_VOLTS = 2.5
SIDE_BANKS = (2, 3, 6, 7)
"""Only these have gearboxes and LVDS drivers."""

DELAYED_SETUP_NS = {"6": 1.46, "7": 1.33, "8": 1.2}
"""The setup time of an input whose delay cell makes up for the clock tree. Its hold time is 0."""

REGISTER_NS = {"6": 0.401, "7": 0.401, "8": 0.254}
"""The longer of the setup and hold times of an IDDRX1F itself."""

JITTER_NS, SKEW_NS, DUTY_ERROR = 0.2, 0.37, 0.05
"""Allowances for a PLL's clock at the registers. The last is a share of its period."""

RECEIVER_EARLIEST_NS, RECEIVER_LATEST_NS = 2.43, 1.23
"""How long before and after the edge that does not sample them a receiver's pins may change.

A TFP401 promises a setup time of 1.8 and a hold time of 0.6, up to 165 MHz.
"""
