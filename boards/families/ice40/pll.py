"""The iCE40's PLL: its ratings, the choice of its dividers, the cell, and the netlist check."""

from collections.abc import Iterator
from itertools import product

from amaranth.hdl import ClockDomain, Instance, IOValue, Module, Signal, Value
from amaranth.utils import exact_log2

from ...netlist.cells import number, pin
from ...netlist.netlist import JsonCell
from ...netlist.ratings import PllRates, PllRatings, Rater
from ..pll import Dividers, best_dividers, candidates_within

RATINGS = PllRatings(detector=(10, 133), vco=(533, 1066), output=(16, 275))

_MAX_OUTPUT_DIVIDER = 32
"""The largest divider that keeps the PLL's output within its rating."""


def ice40_dividers(in_mhz: float, out_mhz: float) -> Dividers:
    """Choose the dividers. `output` is a power of two, and may exceed the PLL's own divider."""
    choices = product(range(1, 17), (2**shift for shift in range(1, 9)))
    candidates = candidates_within(RATINGS, in_mhz, out_mhz, choices)
    return best_dividers(candidates, RATINGS, in_mhz, out_mhz)


def ice40_pll(
    m: Module, pad: IOValue, in_mhz: float, out_mhz: float, bypass: Value, clock: Value
) -> Signal:
    """Drive `clock` at `out_mhz`, and `bypass` with the input itself. Returns the lock signal."""
    reference, multiply, output = ice40_dividers(in_mhz, out_mhz)
    m.domains.pll = pll = ClockDomain(reset_less=True, local=True)
    locked = Signal(name="locked")
    m.submodules += Instance(
        "SB_PLL40_2_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=reference - 1,
        p_DIVF=multiply - 1,
        p_DIVQ=exact_log2(min(output, _MAX_OUTPUT_DIVIDER)),
        p_FILTER_RANGE=1 + sum(in_mhz / reference >= mhz for mhz in (17, 26, 44, 66, 101)),
        i_PACKAGEPIN=pad,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBALA=bypass,
        o_PLLOUTGLOBALB=pll.clk,
        o_LOCK=locked,
    )
    # A counter divides further when the pixel clock is below the PLL's output range.
    phase = Signal(range(max(output // _MAX_OUTPUT_DIVIDER, 1)))
    m.d.pll += phase.eq(phase + 1)
    m.d.comb += clock.eq(phase[-1] if len(phase) else pll.clk)
    return locked


class Ice40Rater(Rater):
    """Checks the PLL in a synthesised iCE40 netlist."""

    def pll_rates(self, cell: JsonCell) -> Iterator[PllRates]:
        if cell["type"] == "SB_PLL40_2_PAD":
            for mhz in self.rates(pin(cell, "PACKAGEPIN")):
                detector = mhz / (number(cell, "DIVR") + 1)
                vco = detector * (number(cell, "DIVF") + 1)
                outputs = {pin(cell, "PLLOUTGLOBALB"): vco / 2 ** number(cell, "DIVQ")}
                yield PllRates(mhz, detector, vco, outputs, RATINGS)
