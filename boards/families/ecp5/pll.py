"""The ECP5's PLL: the choice of its dividers, and the cell."""

from itertools import product
from math import isclose
from typing import Any

from amaranth.hdl import Instance, Module, Signal, Value

from ..pll import ADVICE, TOLERANCE, Dividers, best_dividers, candidates_within
from .datasheet import PLL

PATTERN_TOLERANCE = 0.02
"""The fraction by which the test pattern's clock may be slow if no setting meets TOLERANCE.

A 25 MHz oscillator leaves the PLL few settings to choose from.
"""


def ecp5_dividers(
    in_mhz: float,
    out_mhz: float,
    multiple: int = 1,
    tolerance: float = TOLERANCE,
    advice: str = ADVICE,
) -> Dividers:
    """Choose dividers for `out_mhz` that also allow a second output at `multiple` times that."""
    candidates = _candidates(in_mhz, out_mhz, multiple)
    return best_dividers(candidates, PLL, in_mhz, out_mhz, tolerance, advice)


def ecp5_follower(
    in_mhz: float, inputs: tuple[float, float], ratio: float = 1, multiple: int = 1
) -> Dividers:
    """Choose dividers for exactly `ratio` times a source's clock, which varies within `inputs`.

    The dividers are fixed, and the VCO spans only an octave. If no setting covers `inputs`, the one
    that covers the fastest input and reaches lowest is chosen.
    """
    (slowest, fastest), out_mhz = inputs, in_mhz * ratio

    def shortfall(dividers: Dividers) -> tuple[float, float]:
        low, high = dividers.lock_range(PLL)
        return max(fastest - high, 0), max(low - slowest, 0)

    exact = [it for it in _candidates(in_mhz, out_mhz, multiple) if isclose(it.rate(1), ratio)]
    least = min(map(shortfall, exact), default=None)
    return best_dividers([it for it in exact if shortfall(it) == least], PLL, in_mhz, out_mhz, 0)


def _candidates(in_mhz: float, out_mhz: float, multiple: int) -> list[Dividers]:
    if not (PLL.output[0] <= out_mhz and out_mhz * multiple <= PLL.output[1]):
        return []
    outputs = range(multiple, 129, multiple)
    return candidates_within(PLL, in_mhz, out_mhz, product(range(1, 129), outputs))


def ecp5_pll(
    m: Module,
    source: Value,
    dividers: Dividers,
    outputs: dict[int, Value],
    reset: Any = 0,
    phase_step: tuple[Value, Value] | None = None,
    site: str | None = None,
) -> Signal:
    """Instantiate a PLL, and return its lock signal.

    `outputs` holds one or two clocks, keyed by their multiple of the frequency that `dividers`
    gives. `phase_step` is a pulse and a direction. Each pulse shifts the first clock by an eighth
    of the VCO's period: earlier if the direction is high, and otherwise later. `site` fixes the
    placement.
    """
    reference, multiply, output = dividers
    locked, feedback = Signal(name="locked"), Signal(name="feedback")
    settings: dict[str, Any] = {"a_BEL": site} if site else {}
    for port, (multiple, clock) in zip(("CLKOS", "CLKOS2"), outputs.items(), strict=False):
        settings |= _ecp5_output(port, output // multiple, clock)
    if phase_step:
        settings |= dict.fromkeys(("i_PHASESEL0", "i_PHASESEL1", "i_PHASELOADREG"), 0)
        settings |= dict(zip(("i_PHASESTEP", "i_PHASEDIR"), phase_step, strict=True))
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
    """The parameters and the port of an output that is in phase with all the other outputs."""
    return {
        f"p_{port}_ENABLE": "ENABLED",
        f"p_{port}_DIV": divider,
        f"p_{port}_CPHASE": divider - 1,
        f"p_{port}_FPHASE": 0,
        f"o_{port}": clock,
    }
