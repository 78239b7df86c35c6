"""Checks a synthesised netlist against the data-sheet ratings that nextpnr does not check.

Every frequency is derived from the cells' own parameters, starting at the clock input pins. The
check therefore does not rely on the code that chose the dividers.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any, NamedTuple

from .cells import Cells
from .netlist import JsonCell
from .pinout import Pinout


class Rating(NamedTuple):
    """A quantity in the design, and the range for which the part is rated."""

    what: str
    value: float
    minimum: float
    maximum: float
    unit: str = "MHz"
    tolerated: bool = False
    """Whether a value outside the range gives only a warning."""

    @property
    def met(self) -> bool:
        return self.minimum <= round(self.value, 6) <= self.maximum

    @property
    def fatal(self) -> bool:
        """Whether the build must stop."""
        return not self.met and not self.tolerated

    def __str__(self) -> str:
        low, high = self.minimum, self.maximum
        allowed = f"{low:g} to {high:g}" if low != high else f"{high:g}"
        allowed = f"at least {low:g}" if high == inf else allowed
        return f"{self.what}: {self.value:.5g} {self.unit}, rated {allowed}"


class PllRatings(NamedTuple):
    """The lowest and highest frequency, in MHz, of a PLL's phase detector, VCO and outputs."""

    detector: tuple[float, float]
    vco: tuple[float, float]
    output: tuple[float, float]


class PllRates(NamedTuple):
    """The frequencies inside a PLL, in MHz, for one input frequency `source`."""

    source: float
    detector: float
    vco: float
    outputs: dict[Any, float]
    """The frequency on each output net."""
    ratings: PllRatings


class Rater(ABC):
    """Traces the clocks through a board's netlist, and lists the ratings that apply.

    Each family has a subclass, which must implement `pll_rates` and may add further checks.
    `constraints` is the text of the family's pin constraint file.
    """

    def __init__(self, cells: Cells, constraints: str, platform: Any, pinout: Pinout) -> None:
        self.cells, self.platform, self.pinout = cells, platform, pinout

    @abstractmethod
    def pll_rates(self, cell: JsonCell) -> Iterator[PllRates]:
        """If `cell` is a PLL, yield its internal frequencies for each possible input frequency."""

    def buffered_rates(self, cell: JsonCell) -> list[float]:
        """If `cell` buffers, switches or divides a clock, return its output frequencies."""
        return []

    def io_ratings(self) -> list[Rating]:
        """The ratings of the I/O cells, pads and banks."""
        return []

    def wiring_faults(self) -> list[str]:
        """A message for each serial output that is on unsuitable pads or is wired wrongly."""
        return []

    def routed_ratings(self, sdf: str) -> list[Rating]:
        """The ratings that depend on the routed delays, which `sdf` holds."""
        return []

    def ratings(self) -> list[Rating]:
        """All the ratings that can be checked before placement, without duplicates."""
        return list(dict.fromkeys([*self._pll_ratings(), *self.io_ratings()]))

    def rates(self, net: Any) -> list[float]:
        """The frequency of a clock net for each of its sources. Empty if a register drives it."""
        if (port := self.cells.ports.get(net, "")) in self.pinout.clocks:
            return [self.pinout.clocks[port]]
        cell = self.cells.drivers.get(net, {"type": ""})
        return self.buffered_rates(cell) or [
            pll.outputs[net] for pll in self.pll_rates(cell) if net in pll.outputs
        ]

    def _pll_ratings(self) -> Iterator[Rating]:
        plls = [cell for cell in self.cells.all if "PLL" in cell["type"]]
        for count, cell in enumerate(plls, 1):
            cases = list(self.pll_rates(cell))
            if not cases:
                yield Rating(f"PLL {count}, whose input has no known rate", 0, 1, inf)
            for pll in cases:
                name = f"PLL {count} on {pll.source:.5g} MHz"
                yield Rating(f"{name}, phase detector", pll.detector, *pll.ratings.detector)
                yield Rating(f"{name}, VCO", pll.vco, *pll.ratings.vco)
                for mhz in pll.outputs.values():
                    yield Rating(f"{name}, output", mhz, *pll.ratings.output)


def describe_ratings(ratings: Iterable[Rating]) -> str:
    """The text of ratings.txt."""
    return "".join(
        f"{'kept' if it.met else 'BROKEN' if it.fatal else 'EXCEEDED':10}{it}\n" for it in ratings
    )
