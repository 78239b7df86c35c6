"""The RTL of the brightness stage, which is declared in spec/adjust/brightness.py."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from ...spec.adjust.brightness import BRIGHTNESS_STAGE
from ...spec.formats import DUTY, FACTOR
from ...spec.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, delay_flag, multiply, saturate
from ..ports import zone_flow
from ..stage import Stage


class Brightness(Stage):
    """Multiplies every duty by the register `white`, with one multiplier per LED colour.

    The stage takes up to one zone per clock, and each result leaves `cycles` clocks later.

    Members
    -------
    i : In(zone_flow(panel))
        One 16-bit duty per colour for each zone, in raster order.
    o : Out(zone_flow(panel))
        The scaled duties, rounded down and saturated at full duty.
    white : Out(FACTOR.bits)
        A copy of the register. The light field stage divides by it, so that compensation does not
        open the LCD to undo the dimming.
    dimmed : In(FACTOR.bits)
        Only with the dimmer: the factor, in place of the register.
    """

    spec = BRIGHTNESS_STAGE

    # The core adds up every stage's `cycles` to find how much vertical blanking it needs.
    cycles = MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "white": Out(FACTOR.bits)}
        super().__init__(panel, members | ({"dimmed": In(FACTOR.bits)} if panel.dims else {}))

    def elaborate(self, platform: Any) -> Module:
        m, white = Module(), self.control.white
        for duty, scaled in zip(self.i.payload, self.o.payload, strict=True):
            # Clocks 1 and 2: the factors, then the product. A DSP block has both registers.
            product = multiply(m, duty, self.dimmed if self.panel.dims else white)
            # Clock 3: dropping the fraction rounds down, as the model does.
            m.d.sync += scaled.eq(saturate(product[FACTOR.shift :], DUTY.bits))
        m.d.comb += [
            self.white.eq(white),
            # `valid` is delayed by as many clocks as the data, and only `valid` needs a reset.
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
        ]
        return m
