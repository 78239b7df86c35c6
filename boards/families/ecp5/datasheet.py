"""The ECP5's device table, and the ratings that nextpnr does not check.

Frequencies are in MHz and times in ns. A figure that depends on the speed grade is a table by
grade. docs/reference/boards.md gives the source of each rating, and says which are unconfirmed.
"""

from ....constraints.budget import Resources
from ...netlist.ratings import PllRatings

SIZES = {
    "12F": Resources(lut=12_000, ff=12_000, bram=32, dsp=28),
    "25F": Resources(lut=24_288, ff=24_288, bram=56, dsp=28),
    "45F": Resources(lut=43_848, ff=43_848, bram=108, dsp=72),
    "85F": Resources(lut=83_640, ff=83_640, bram=208, dsp=156),
}
"""The resources of each size of device, by the end of the device's name."""

PLL_COUNTS = {"12F": 2, "25F": 2, "45F": 4, "85F": 4}

PLL = PllRatings(detector=(10, 400), vco=(400, 800), output=(3.125, 400))

DDR_MHZ = 250
"""The highest clock frequency of ODDRX1F and IDDRX1F, in every grade."""

GEARBOX_MHZ = {"6": 262.5, "7": 310, "8": 378}
"""The highest edge clock frequency of ODDR71B, which sends two bits per period."""

PAD_MHZ = {"LVDS": 400, "LVCMOS": 200}
"""The highest toggle frequency of a pad, by the start of the name of its I/O standard."""

DVI_TOLERATED_MHZ = 371.25
"""The serial clock of DVI at 720p60. It exceeds DDR_MHZ and PAD_MHZ, but is common on ECP5 boards,
so the build only warns."""

LVDS_VOLTS = 2.5

SIDE_BANKS = (2, 3, 6, 7)
"""The banks on the left and right sides, which alone have gearboxes and LVDS drivers."""

DELAYED_SETUP_NS = {"6": 1.46, "7": 1.33, "8": 1.2}
"""The setup time of an input whose delay cell cancels the clock tree's delay. Hold time is 0."""

REGISTER_NS = {"6": 0.401, "7": 0.401, "8": 0.254}
"""The longer of the setup time and the hold time of IDDRX1F itself."""

JITTER_NS, SKEW_NS, DUTY_ERROR = 0.2, 0.37, 0.05
"""Allowances for a PLL's clock at the input registers. DUTY_ERROR is a fraction of the period."""
