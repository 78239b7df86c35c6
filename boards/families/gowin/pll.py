"""The GW2A-18's rPLL: its ratings, the choice of its dividers, the cell, and the netlist check."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from amaranth.hdl import Const, Instance, Module, Signal, Value

from ...netlist.cells import number, pin
from ...netlist.netlist import JsonCell
from ...netlist.ratings import PllRates, PllRatings, Rater
from ..pll import TOLERANCE, out_of_reach

RATINGS = PllRatings(detector=(3, 400), vco=(500, 1000), output=(3.906, 500))
"""Grade C8/I7 is rated to 500 MHz at the phase detector and 1,250 MHz at the VCO. These limits are
a fifth lower, as a margin for the slower grade."""

_OUTPUT_DIVIDERS = (2, 4, 8, 16, 32, 48, 64, 80, 96, 112, 128)
_SECONDARY_DIVIDERS = (1, *range(2, 129, 2))


class Dividers(NamedTuple):
    """CLKOUT runs at `multiply / reference` times the input frequency.

    The VCO runs at `output` times the frequency of CLKOUT. `secondary` divides CLKOUT to give
    CLKOUTD, and is 1 if CLKOUT itself is used.
    """

    reference: int
    multiply: int
    output: int
    secondary: int

    def rate(self, in_mhz: float) -> float:
        return in_mhz / self.reference * self.multiply / self.secondary


def gowin_dividers(in_mhz: float, out_mhz: float) -> Dividers:
    """Of the settings at or just below `out_mhz`, choose that with the smallest input divider."""
    close = []
    for reference, output, secondary in product(
        range(1, 65), _OUTPUT_DIVIDERS, _SECONDARY_DIVIDERS
    ):
        detector_mhz = in_mhz / reference
        multiply = round(out_mhz * secondary / detector_mhz)
        dividers = Dividers(reference, multiply, output, secondary)
        error = round(1 - dividers.rate(in_mhz) / out_mhz, 6)
        if (
            multiply <= 64
            and RATINGS.detector[0] <= detector_mhz <= RATINGS.detector[1]
            and RATINGS.vco[0] < detector_mhz * multiply * output < RATINGS.vco[1]
            and 0 <= error <= TOLERANCE
        ):
            close.append((reference, error, secondary, dividers))
    if not close:
        raise out_of_reach(in_mhz, out_mhz)
    return min(close)[-1]


def gowin_pll(
    m: Module, platform: Any, source: Value, in_mhz: float, out_mhz: float, clock: Value
) -> Signal:
    """Instantiate a PLL that drives `clock` at `out_mhz`, and return its lock signal."""
    reference, multiply, output, secondary = gowin_dividers(in_mhz, out_mhz)
    unused = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "PSDA": 4, "DUTYDA": 4, "FDLY": 4}
    unused |= dict.fromkeys(("IDSEL", "FBDSEL", "ODSEL"), 6)
    ports: dict[str, Any] = {f"i_{name}": Const(0, bits) for name, bits in unused.items()}
    ports["o_CLKOUT" if secondary == 1 else "o_CLKOUTD"] = clock
    locked = Signal(name="locked")
    m.submodules += Instance(
        "rPLL",
        p_DEVICE=platform.family,
        p_FCLKIN=f"{in_mhz:g}",
        p_IDIV_SEL=reference - 1,
        p_FBDIV_SEL=multiply - 1,
        p_ODIV_SEL=output,
        p_DYN_SDIV_SEL=max(secondary, 2),
        i_CLKIN=source,
        o_LOCK=locked,
        **ports,
    )
    return locked


class GowinRater(Rater):
    """Checks the PLL in a synthesised GW2A netlist."""

    def buffered_rates(self, cell: JsonCell) -> list[float]:
        return self.rates(pin(cell, "I")) if cell["type"] == "IBUF" else []

    def pll_rates(self, cell: JsonCell) -> Iterator[PllRates]:
        if cell["type"] == "rPLL":
            for mhz in self.rates(pin(cell, "CLKIN")):
                detector = mhz / (number(cell, "IDIV_SEL") + 1)
                output = detector * (number(cell, "FBDIV_SEL") + 1)
                vco = output * number(cell, "ODIV_SEL")
                yield PllRates(mhz, detector, vco, {pin(cell, "CLKOUT"): output}, RATINGS)
