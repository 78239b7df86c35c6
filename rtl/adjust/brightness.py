"""The master brightness."""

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
    """Scales every duty by `white`, which the field needs too: pixels do not make up for it."""

    spec = BRIGHTNESS_STAGE

    cycles = MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "white": Out(FACTOR.bits)}
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, white = Module(), self.control.white
        for duty, scaled in zip(self.i.payload, self.o.payload, strict=True):
            m.d.sync += scaled.eq(saturate(multiply(m, duty, white)[FACTOR.shift :], DUTY.bits))
        m.d.comb += [
            self.white.eq(white),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
        ]
        return m
