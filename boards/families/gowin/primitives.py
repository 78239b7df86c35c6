"""The clocks and pins of a GW2A-18 board."""

from typing import Any

from amaranth.hdl import ClockSignal, Const, Module, Signal, Value
from amaranth.lib import io

from ..primitives import Primitives
from .pll import gowin_pll


class GowinPrimitives(Primitives):
    def local_clocks(
        self, m: Module, oscillator: Any, pattern: Signal, pattern_unused: Value | int
    ) -> tuple[Value, Value]:
        m.submodules.oscillator = pin = io.Buffer("i", oscillator)
        m.d.comb += ClockSignal("system").eq(pin.i)
        in_mhz, out_mhz = self.oscillator_mhz, self.rates["video"]
        return Const(1), gowin_pll(m, self.platform, pin.i, in_mhz, out_mhz, pattern)

    def pin_attributes(self, volts: float, pull: str | None) -> dict[str, str]:
        return {"IO_TYPE": "LVCMOS33"}
