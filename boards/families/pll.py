"""The PLLs of ECP5 and iCE40, and the search for their dividers."""

from collections.abc import Iterable, Sequence
from itertools import product
from math import floor
from typing import Any, NamedTuple

from amaranth.hdl import ClockDomain, Instance, IOValue, Module, Signal, Value
from amaranth.utils import exact_log2

from ...constraints.ratings import ECP5_PLL, ICE40_PLL, PllRatings
from ...spec.errors import InputError

_ICE40_OUTPUT = 32
"""The largest divider that keeps the output of an iCE40 PLL in its range."""

TOLERANCE = 0.005
"""How far a clock may be below its nominal rate. It is never above: timing is checked at that."""

PATTERN_TOLERANCE = 0.02
"""The same for an ECP5's test pattern, if none is nearer: 25 MHz leaves the PLL few choices."""

_ADVICE = "change video.refresh or the porches, or choose another panel"


class Dividers(NamedTuple):
    """The oscillator runs at `multiply / reference` times the input, and `output` divides it."""

    reference: int
    multiply: int
    output: int

    def rate(self, in_mhz: float) -> float:
        return in_mhz / self.reference * self.multiply / self.output


def ecp5_dividers(
    in_mhz: float,
    out_mhz: float,
    fastest: int = 1,
    tolerance: float = TOLERANCE,
    advice: str = _ADVICE,
) -> Dividers:
    """Dividers for `out_mhz` that also leave a whole divider for `fastest` times that rate."""
    candidates = []
    if ECP5_PLL.output[0] <= out_mhz and out_mhz * fastest <= ECP5_PLL.output[1]:
        outputs = range(fastest, 129, fastest)
        candidates = _rated(ECP5_PLL, in_mhz, out_mhz, product(range(1, 129), outputs))
    return _best(candidates, ECP5_PLL, in_mhz, out_mhz, tolerance, advice)


def ice40_dividers(in_mhz: float, out_mhz: float) -> Dividers:
    """Dividers of which `output` is a power of two. Logic does what the PLL cannot."""
    choices = product(range(1, 17), (2**shift for shift in range(1, 9)))
    candidates = _rated(ICE40_PLL, in_mhz, out_mhz, choices)
    return _best(candidates, ICE40_PLL, in_mhz, out_mhz, TOLERANCE, _ADVICE)


def _rated(
    pll: PllRatings, in_mhz: float, out_mhz: float, choices: Iterable[tuple[int, int]]
) -> list[Dividers]:
    """For each choice of `reference` and `output`: the fastest that is not over `out_mhz`."""
    found = []
    for reference, output in choices:
        compared = in_mhz / reference
        multiply = floor(round(out_mhz * output / compared, 5))
        if (
            pll.detector[0] <= compared <= pll.detector[1]
            and pll.oscillator[0] <= compared * multiply <= pll.oscillator[1]
            and multiply <= 128
        ):
            found.append(Dividers(reference, multiply, output))
    return found


def _best(
    candidates: Sequence[Dividers],
    pll: PllRatings,
    in_mhz: float,
    out_mhz: float,
    tolerance: float,
    advice: str,
) -> Dividers:
    """Of those within TOLERANCE, the one that divides its input least: it jitters least.

    Beyond it, the nearest. Among equals, the one whose oscillator is furthest from its limits.
    """

    def error(dividers: Dividers) -> float:
        return round(1 - dividers.rate(in_mhz) / out_mhz, 6)

    def rank(it: Dividers) -> tuple[float, ...]:
        off_centre = abs(it.rate(in_mhz) * it.output - sum(pll.oscillator) / 2)
        return max(error(it), TOLERANCE), it.reference, error(it), off_centre

    if close := [dividers for dividers in candidates if error(dividers) <= tolerance]:
        return min(close, key=rank)
    raise InputError(f"the board's PLL cannot make {out_mhz:g} MHz from {in_mhz:g} MHz; {advice}")


def ecp5_pll(
    m: Module,
    source: Value,
    dividers: Dividers,
    outputs: dict[int, Value],
    reset: Any = 0,
    steering: tuple[Value, Value] | None = None,
    site: str | None = None,
) -> Signal:
    """Drive one or two clocks, keyed by their multiple of the rate. Returns the lock signal.

    `steering` is a pulse and a direction. Each pulse moves the first clock by an eighth of the
    oscillator's period: earlier if the direction is high, and else later.
    """
    reference, multiply, output = dividers
    locked, feedback = Signal(name="locked"), Signal(name="feedback")
    settings: dict[str, Any] = {"a_BEL": site} if site else {}
    for port, (multiple, clock) in zip(("CLKOS", "CLKOS2"), outputs.items(), strict=False):
        settings |= _ecp5_output(port, output // multiple, clock)
    if steering:
        settings |= dict.fromkeys(("i_PHASESEL0", "i_PHASESEL1", "i_PHASELOADREG"), 0)
        settings |= dict(zip(("i_PHASESTEP", "i_PHASEDIR"), steering, strict=True))
        settings["p_DPHASE_SOURCE"] = "ENABLED"
    m.submodules += Instance(
        "EHXPLLL",
        # The loop filter's settings are those that Project Trellis uses.
        a_ICP_CURRENT="12",
        a_LPF_RESISTOR="8",
        a_MFG_ENABLE_FILTEROPAMP="1",
        a_MFG_GMCREF_SEL="2",
        p_PLLRST_ENA="ENABLED",
        p_CLKI_DIV=reference,
        p_CLKFB_DIV=1,
        p_FEEDBK_PATH="CLKOP",
        i_CLKI=source,
        i_CLKFB=feedback,
        i_RST=reset,
        i_STDBY=0,
        o_LOCK=locked,
        **_ecp5_output("CLKOP", multiply, feedback),
        **settings,
    )
    return locked


def _ecp5_output(port: str, divider: int, clock: Value) -> dict[str, Any]:
    """An output in phase with all others."""
    return {
        f"p_{port}_ENABLE": "ENABLED",
        f"p_{port}_DIV": divider,
        f"p_{port}_CPHASE": divider - 1,
        f"p_{port}_FPHASE": 0,
        f"o_{port}": clock,
    }


def ice40_pll(
    m: Module, pad: IOValue, in_mhz: float, out_mhz: float, passed: Value, clock: Value
) -> Signal:
    """Drive `clock`, and `passed` with the oscillator itself. Returns the lock signal."""
    reference, multiply, output = ice40_dividers(in_mhz, out_mhz)
    m.domains.pll = pll = ClockDomain(reset_less=True, local=True)
    locked = Signal(name="locked")
    m.submodules += Instance(
        "SB_PLL40_2_PAD",
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=reference - 1,
        p_DIVF=multiply - 1,
        p_DIVQ=exact_log2(min(output, _ICE40_OUTPUT)),
        p_FILTER_RANGE=1 + sum(in_mhz / reference >= mhz for mhz in (17, 26, 44, 66, 101)),
        i_PACKAGEPIN=pad,
        i_RESETB=1,
        i_BYPASS=0,
        o_PLLOUTGLOBALA=passed,
        o_PLLOUTGLOBALB=pll.clk,
        o_LOCK=locked,
    )
    phase = Signal(range(max(output // _ICE40_OUTPUT, 1)))
    m.d.pll += phase.eq(phase + 1)
    m.d.comb += clock.eq(phase[-1] if len(phase) else pll.clk)
    return locked
