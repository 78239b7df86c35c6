"""Holding a synthesised netlist to the ratings that nextpnr does not check.

Every rate is worked out from the cells themselves, starting at the pins that bring clocks in.
"""

import re
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, NamedTuple

from ...constraints import ratings as rated
from ..families.ecp5.pads import pads_of
from .pinout import Cells, Pinout, number, pin

_PASSED_ON = {
    "TRELLIS_IO": ["B"],
    "LUT4": ["A", "B", "C", "D"],
    "ECLKSYNCB": ["ECLKI"],
    "IBUF": ["I"],
}
"""The cells whose output has the rate of one of these ports."""

_ECP5_OUTPUTS = ("CLKOP", "CLKOS", "CLKOS2", "CLKOS3")


class Rating(NamedTuple):
    what: str
    value: float
    least: float
    most: float
    unit: str = "MHz"
    tolerated: bool = False
    """If it is not kept, the build only warns."""

    @property
    def kept(self) -> bool:
        return self.least <= round(self.value, 6) <= self.most

    @property
    def fatal(self) -> bool:
        return not self.kept and not self.tolerated

    def __str__(self) -> str:
        allowed = (
            f"{self.least:g} to {self.most:g}" if self.least != self.most else f"{self.most:g}"
        )
        allowed = f"at least {self.least:g}" if self.most == inf else allowed
        return f"{self.what}: {self.value:.5g} {self.unit}, rated {allowed}"


class Pll(NamedTuple):
    """The rates inside a PLL, for one rate at its input."""

    source: float
    detector: float
    oscillator: float
    outputs: dict[Any, float]
    """By their nets."""
    ratings: rated.PllRatings


class Rater:
    def __init__(self, cells: Cells, platform: Any, pinout: Pinout) -> None:
        self.cells, self.platform, self.pinout = cells, platform, pinout

    def ratings(self) -> list[Rating]:
        return list(dict.fromkeys([*self._rate_plls(), *self._rate_pins(), *self._rate_banks()]))

    def rates(self, net: Any) -> list[float]:
        """A clock's rate for each of its sources. Empty if a register makes it."""
        if (port := self.cells.ports.get(net, "")) in self.pinout.clocks:
            return [self.pinout.clocks[port]]
        cell = self.cells.drivers.get(net, {"type": ""})
        if cell["type"] == "CLKDIVF":
            return [mhz / float(cell["parameters"]["DIV"]) for mhz in self.rates(pin(cell, "CLKI"))]
        ports = _PASSED_ON.get(cell["type"], ())
        passed = [mhz for port in ports for mhz in self.rates(pin(cell, port))]
        return passed or [pll.outputs[net] for pll in self.plls(cell) if net in pll.outputs]

    def plls(self, cell: dict[str, Any]) -> Iterator[Pll]:
        """What goes on in a cell, if it is a PLL."""
        if cell["type"] == "EHXPLLL":
            used = [name for name in _ECP5_OUTPUTS if pin(cell, name) is not None]
            dividers = {pin(cell, name): number(cell, f"{name}_DIV") for name in used}
            for mhz in self.rates(pin(cell, "CLKI")):
                detector = mhz / number(cell, "CLKI_DIV")
                oscillator = detector * number(cell, "CLKFB_DIV") * dividers[pin(cell, "CLKFB")]
                outputs = {net: oscillator / divider for net, divider in dividers.items()}
                yield Pll(mhz, detector, oscillator, outputs, rated.ECP5_PLL)
        elif cell["type"] == "SB_PLL40_2_PAD":
            for mhz in self.rates(pin(cell, "PACKAGEPIN")):
                detector = mhz / (number(cell, "DIVR") + 1)
                oscillator = detector * (number(cell, "DIVF") + 1)
                outputs = {pin(cell, "PLLOUTGLOBALB"): oscillator / 2 ** number(cell, "DIVQ")}
                yield Pll(mhz, detector, oscillator, outputs, rated.ICE40_PLL)
        elif cell["type"] == "rPLL":
            for mhz in self.rates(pin(cell, "CLKIN")):
                detector = mhz / (number(cell, "IDIV_SEL") + 1)
                output = detector * (number(cell, "FBDIV_SEL") + 1)
                oscillator = output * number(cell, "ODIV_SEL")
                yield Pll(mhz, detector, oscillator, {pin(cell, "CLKOUT"): output}, rated.GOWIN_PLL)

    def _rate_plls(self) -> Iterator[Rating]:
        plls = [cell for cell in self.cells.all if "PLL" in cell["type"]]
        for count, cell in enumerate(plls, 1):
            states = list(self.plls(cell))
            if not states:
                yield Rating(f"PLL {count}, whose input has no known rate", 0, 1, inf)
            for pll in states:
                name = f"PLL {count} on {pll.source:.5g} MHz"
                yield Rating(f"{name}, phase detector", pll.detector, *pll.ratings.detector)
                yield Rating(f"{name}, VCO", pll.oscillator, *pll.ratings.oscillator)
                for mhz in pll.outputs.values():
                    yield Rating(f"{name}, output", mhz, *pll.ratings.output)

    def _fastest(self, cell: dict[str, Any], port: str) -> float:
        return max(self.rates(pin(cell, port)), default=inf)

    def _rate_pins(self) -> Iterator[Rating]:
        for cell in self.cells.of_type("IDDRX1F"):
            yield Rating("IDDRX1F", self._fastest(cell, "SCLK"), 0, rated.DDR_MHZ)
        for port, cell in self.cells.senders().items():
            standard, kind = self.cells.standards.get(port, "LVCMOS25"), cell["type"]
            tolerated = False
            if kind == "ODDRX1F":
                mhz, most = self._fastest(cell, "SCLK"), float(rated.DDR_MHZ)
                is_dvi = self.cells.balls[port] in self.pinout.lanes
                tolerated = is_dvi and round(mhz, 6) <= rated.DVI_TOLERATED_MHZ
            elif kind == "ODDR71B":
                mhz, most = self._fastest(cell, "ECLK"), rated.GEARBOX_MHZ[self.platform.speed]
                ratio = mhz / self._fastest(cell, "SCLK")
                yield Rating("ODDR71B, edge clock", ratio, 3.5, 3.5, "times its word clock")
            else:
                continue
            yield Rating(kind, mhz, 0, most, tolerated=tolerated)
            for start, most in rated.PAD_MHZ.items():
                if standard.startswith(start):
                    yield Rating(f"{standard} pad", mhz, 0, most, tolerated=tolerated)

    def _rate_banks(self) -> Iterator[Rating]:
        """A known supply must suit all of its bank's pins, and an unknown one all its outputs."""
        supplies = dict(self.pinout.banks)
        driven = self.cells.senders()
        for port, standard in self.cells.standards.items():
            pad = pads_of(self.platform).get(self.cells.balls[port])
            if not pad or not (needed := _volts(standard)):
                continue
            # An LVDS input does not run from its bank's supply.
            if port in driven or (pad.bank in self.pinout.banks and standard != "LVDS"):
                supply = supplies.setdefault(pad.bank, needed)
                yield Rating(f"bank {pad.bank}, for {standard}", supply, needed, needed, "V")

    def misplaced(self) -> Iterator[str]:
        """The LVDS pairs that are on pads with no gearbox or no driver."""
        for ball, other in self.pinout.pairs.items():
            plus, minus = (pads_of(self.platform).get(it) for it in (ball, other))
            if not plus or plus.bank not in rated.SIDE_BANKS:
                yield f"ball {ball} cannot send LVDS: it is not on the left or the right side"
            elif plus.letter != "A" or minus != plus._replace(letter="B"):
                yield f"balls {ball} and {other} cannot send LVDS: they are not pads A and B"


def _volts(standard: str) -> float | None:
    if digits := re.match(r"LV(?:CMOS|TTL)(\d\d)", standard):
        return int(digits[1]) / 10
    return rated.LVDS_VOLTS if standard == "LVDS" else None


def describe_ratings(ratings: Iterable[Rating]) -> str:
    """The text of ratings.txt."""
    return "".join(
        f"{'kept' if it.kept else 'BROKEN' if it.fatal else 'EXCEEDED':10}{it}\n" for it in ratings
    )
