"""The clocks and pins of an iCE40 board."""

from typing import Any

from amaranth.hdl import ClockSignal, Module, Signal, Value

from ..primitives import Primitives
from .pll import ice40_pll


class Ice40Primitives(Primitives):
    def local_clocks(
        self, m: Module, oscillator: Any, pattern: Signal, pattern_unused: Value | int
    ) -> tuple[Value, Value]:
        # The PLL occupies the oscillator's pad, so the system clock has to pass through the PLL.
        in_mhz, out_mhz = self.oscillator_mhz, self.rates["video"]
        locked = ice40_pll(m, oscillator.io, in_mhz, out_mhz, ClockSignal("system"), pattern)
        return locked, locked

    def pin_attributes(self, volts: float, pull: str | None) -> dict[str, str]:
        return {"IO_STANDARD": "SB_LVCMOS"}
