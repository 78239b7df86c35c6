"""The checks of a synthesised ECP5 netlist: PLLs, I/O cells, bank supplies and input timing."""

import re
from collections.abc import Iterator
from math import inf
from typing import Any

from ...netlist.cells import Cells, number, pin
from ...netlist.netlist import JsonCell
from ...netlist.paths import wire_delays
from ...netlist.pinout import RECEIVER_EARLIEST_NS, RECEIVER_LATEST_NS, Pinout
from ...netlist.ratings import PllRates, Rater, Rating
from . import datasheet
from .bit_order import bit_order_faults
from .pads import pads_of

_PLL_OUTPUTS = ("CLKOP", "CLKOS", "CLKOS2", "CLKOS3")

_CLOCK_INPUTS = {"TRELLIS_IO": ["B"], "LUT4": ["A", "B", "C", "D"], "ECLKSYNCB": ["ECLKI"]}
"""The cells that pass a clock on unchanged, with the ports at which it may enter."""


class Ecp5Rater(Rater):
    """Checks an ECP5 netlist. The attributes are keyed by port bits, as the LPF file names them.

    Attributes
    ----------
    balls : dict[str, str]
        The ball of each port bit.
    standards : dict[str, str]
        The I/O standard of each port bit, such as `LVCMOS33`.
    output_cells : dict[str, JsonCell]
        The cell that drives the output buffer of each port bit.
    """

    def __init__(self, cells: Cells, constraints: str, platform: Any, pinout: Pinout) -> None:
        super().__init__(cells, constraints, platform, pinout)
        self.balls = dict(re.findall(r'LOCATE COMP "(\S+)" SITE "(\w+)"', constraints))
        self.standards = dict(re.findall(r'IOBUF PORT "(\S+)".* IO_TYPE=(\w+)', constraints))
        self.output_cells = {
            cells.ports[pin(buffer, "B")]: cells.drivers[pin(buffer, "I")]
            for buffer in cells.of_type("TRELLIS_IO")
            if pin(buffer, "I") in cells.drivers
        }

    def buffered_rates(self, cell: JsonCell) -> list[float]:
        if cell["type"] == "CLKDIVF":
            return [mhz / float(cell["parameters"]["DIV"]) for mhz in self.rates(pin(cell, "CLKI"))]
        ports = _CLOCK_INPUTS.get(cell["type"], ())
        return [mhz for port in ports for mhz in self.rates(pin(cell, port))]

    def pll_rates(self, cell: JsonCell) -> Iterator[PllRates]:
        if cell["type"] == "EHXPLLL":
            used = [name for name in _PLL_OUTPUTS if pin(cell, name) is not None]
            dividers = {pin(cell, name): number(cell, f"{name}_DIV") for name in used}
            for mhz in self.rates(pin(cell, "CLKI")):
                detector = mhz / number(cell, "CLKI_DIV")
                vco = detector * number(cell, "CLKFB_DIV") * dividers[pin(cell, "CLKFB")]
                outputs = {net: vco / divider for net, divider in dividers.items()}
                yield PllRates(mhz, detector, vco, outputs, datasheet.PLL)

    def io_ratings(self) -> list[Rating]:
        return [*self._pin_ratings(), *self._bank_ratings()]

    def wiring_faults(self) -> list[str]:
        lanes = self.pinout.lanes
        by_ball = {self.balls[port]: it for port, it in self.output_cells.items()} if lanes else {}
        return [*self._misplaced_pairs(), *bit_order_faults(self.cells, by_ball, lanes)]

    def routed_ratings(self, sdf: str) -> list[Rating]:
        """The setup and hold budget of the video input, which nextpnr does not analyse.

        A shortfall gives only a warning, because the receiver may be better than a TFP401.
        """
        port, registers = self.pinout.receiver, self.cells.of_type("IDDRX1F")
        if not port or not registers:
            return []
        period, grade = 1000 / self.pinout.clocks[port], self.platform.speed

        def margin(what: str, ns: float, needed: float) -> Rating:
            return Rating(f"video input, {what}", ns, needed, inf, "ns", tolerated=True)

        source = self.cells.drivers[pin(registers[0], "SCLK")]
        if source["parameters"].get("DPHASE_SOURCE") == "ENABLED":
            # The phase tracker centres the clock on DE, so only skew between the pins remains.
            step = 1000 / 8 / next(self.pll_rates(source)).vco
            uncertainty = (
                step + datasheet.JITTER_NS + datasheet.SKEW_NS + datasheet.DUTY_ERROR * period
            )
            room = period / 2 - datasheet.REGISTER_NS[grade] - uncertainty
            invalid_window = RECEIVER_EARLIEST_NS + RECEIVER_LATEST_NS
            return [margin("room for skew against DE", room, invalid_window / 2)]
        _, route_ps = wire_delays(sdf)["$gbuf$receiver_clk", "CLKI"]
        return [
            margin("setup", period / 2 - RECEIVER_LATEST_NS, datasheet.DELAYED_SETUP_NS[grade]),
            margin("hold", period / 2 - RECEIVER_EARLIEST_NS - route_ps / 1000, 0),
        ]

    def _fastest(self, cell: JsonCell, port: str) -> float:
        """The highest frequency at a clock input. An unknown one is infinite, and so fails."""
        return max(self.rates(pin(cell, port)), default=inf)

    def _pin_ratings(self) -> Iterator[Rating]:
        """The clock frequency of each DDR register and gearbox, and of the pad that it drives."""
        for cell in self.cells.of_type("IDDRX1F"):
            yield Rating("IDDRX1F", self._fastest(cell, "SCLK"), 0, datasheet.DDR_MHZ)
        for port, cell in self.output_cells.items():
            standard, kind = self.standards.get(port, "LVCMOS25"), cell["type"]
            tolerated = False
            if kind == "ODDRX1F":
                mhz, limit = self._fastest(cell, "SCLK"), float(datasheet.DDR_MHZ)
                is_dvi = self.balls[port] in self.pinout.lanes
                tolerated = is_dvi and round(mhz, 6) <= datasheet.DVI_TOLERATED_MHZ
            elif kind == "ODDR71B":
                mhz, limit = self._fastest(cell, "ECLK"), datasheet.GEARBOX_MHZ[self.platform.speed]
                ratio = mhz / self._fastest(cell, "SCLK")
                yield Rating("ODDR71B, edge clock", ratio, 3.5, 3.5, "times its word clock")
            else:
                continue
            yield Rating(kind, mhz, 0, limit, tolerated=tolerated)
            for prefix, limit in datasheet.PAD_MHZ.items():
                if standard.startswith(prefix):
                    yield Rating(f"{standard} pad", mhz, 0, limit, tolerated=tolerated)

    def _bank_ratings(self) -> Iterator[Rating]:
        """Each pin must suit its bank's supply. If that is unknown, the outputs must agree."""
        supplies = dict(self.pinout.banks)
        for port, standard in self.standards.items():
            pad = pads_of(self.platform).get(self.balls[port])
            if not pad or not (needed := _supply_volts(standard)):
                continue
            # An LVDS input does not run from its bank's supply.
            if port in self.output_cells or (pad.bank in self.pinout.banks and standard != "LVDS"):
                supply = supplies.setdefault(pad.bank, needed)
                yield Rating(f"bank {pad.bank}, for {standard}", supply, needed, needed, "V")

    def _misplaced_pairs(self) -> Iterator[str]:
        """A message for each LVDS pair whose pads have no gearbox or no LVDS driver."""
        for ball, other in self.pinout.pairs.items():
            plus, minus = (pads_of(self.platform).get(it) for it in (ball, other))
            if not plus or plus.bank not in datasheet.SIDE_BANKS:
                yield f"ball {ball} cannot send LVDS: it is not on the left or the right side"
            elif plus.letter != "A" or minus != plus._replace(letter="B"):
                yield f"balls {ball} and {other} cannot send LVDS: they are not pads A and B"


def _supply_volts(standard: str) -> float | None:
    """The bank supply that an I/O standard needs, if it is known."""
    if digits := re.match(r"LV(?:CMOS|TTL)(\d\d)", standard):
        return int(digits[1]) / 10
    return datasheet.LVDS_VOLTS if standard == "LVDS" else None
