"""The PLLs of ECP5 and iCE40, and the search for their dividers."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple, NoReturn

from amaranth.hdl import ClockDomain, Instance, IOValue, Module, Signal, Value
from amaranth.utils import exact_log2

from ..golden_model.description.errors import InputError

_ICE40_OUTPUT = 32
"""The largest divider that keeps the output of an iCE40 PLL in its range."""

TOLERANCE = 0.005
"""How far a clock may be below its nominal rate. It is never above: timing is checked at that."""


class Dividers(NamedTuple):
    """The oscillator runs at `multiply / reference` times the input, and `output` divides it."""

    reference: int
    multiply: int
    output: int

    def rate(self, in_mhz: float) -> float:
        return in_mhz / self.reference * self.multiply / self.output


def ecp5_dividers(in_mhz: float, out_mhz: float, fastest: int = 1) -> Dividers:
    """Dividers for `out_mhz` that also leave a whole divider for `fastest` times that rate."""
    candidates = []
    for reference, output in product(range(1, 129), range(fastest, 129, fastest)):
        compared = in_mhz / reference
        multiply = round(out_mhz * output / compared)
        if compared >= 3.125 and 400 <= compared * multiply <= 800 and multiply <= 128:
            candidates.append(Dividers(reference, multiply, output))
    if out_mhz * fastest > 400:
        _refuse(in_mhz, out_mhz * fastest)
    return _best(candidates, in_mhz, out_mhz)


def ice40_dividers(in_mhz: float, out_mhz: float) -> Dividers:
    """Dividers of which `output` is a power of two. Logic does what the PLL cannot."""
    candidates = []
    for reference, shift in product(range(1, 17), range(1, 9)):
        compared = in_mhz / reference
        multiply = round(out_mhz * 2**shift / compared)
        if 10 <= compared <= 133 and 533 <= compared * multiply <= 1066:
            candidates.append(Dividers(reference, multiply, 2**shift))
    return _best(candidates, in_mhz, out_mhz)


def _best(candidates: Sequence[Dividers], in_mhz: float, out_mhz: float) -> Dividers:
    """Of those that are close enough, the one that divides its input least: it jitters least."""

    def error(dividers: Dividers) -> float:
        return round(1 - dividers.rate(in_mhz) / out_mhz, 6)

    close = [dividers for dividers in candidates if 0 <= error(dividers) <= TOLERANCE]
    if not close:
        _refuse(in_mhz, out_mhz)
    return min(close, key=lambda dividers: (dividers.reference, error(dividers)))


def _refuse(in_mhz: float, out_mhz: float) -> NoReturn:
    raise InputError(
        f"the board's PLL cannot make {out_mhz:g} MHz from {in_mhz:g} MHz; "
        "change video.refresh or the porches, or choose another panel"
    )


def ecp5_pll(
    m: Module,
    source: Value,
    in_mhz: float,
    out_mhz: float,
    outputs: dict[int, Value],
    reset: Any = 0,
) -> Signal:
    """Drive one or two clocks, keyed by their multiple of `out_mhz`. Returns the lock signal."""
    reference, multiply, output = ecp5_dividers(in_mhz, out_mhz, max(outputs))
    locked, feedback = Signal(name="locked"), Signal(name="feedback")
    settings: dict[str, Any] = {}
    for port, (multiple, clock) in zip(("CLKOS", "CLKOS2"), outputs.items(), strict=False):
        settings |= _ecp5_output(port, output // multiple, clock)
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
