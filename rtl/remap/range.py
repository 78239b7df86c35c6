"""From limited-range video to full range."""

from operator import add
from typing import Any

from amaranth.hdl import Const, Module, Mux, Value

from ...spec.panel import Panel
from ...spec.remap.range import RANGE_STAGE, expansion_gain
from ..lib.pipeline import clocked, delay, delay_flag, saturate, tree, tree_clocks
from .pixel_stage import PixelStage


class Range(PixelStage):
    """Takes black off each code and multiplies it by a constant, with adders alone.

    Codes go through whether or not they are valid, and through a restart: the bypass takes its
    pixels from here.
    """

    spec = RANGE_STAGE

    def __init__(self, panel: Panel) -> None:
        factor, self._shift = expansion_gain(panel)
        self._places = [n for n in range(factor.bit_length()) if factor >> n & 1]
        self.latency = 2 + tree_clocks(len(self._places) + 1) + 1
        super().__init__(panel)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        for _, code, mapped in self.codes():
            unchanged = delay(m, code, self.latency - 1)
            chosen = Mux(self.control.enabled, self._expand(m, code), unchanged)
            m.d.comb += mapped.eq(clocked(m, chosen))
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m

    def _expand(self, m: Module, code: Value) -> Value:
        """`latency - 1` clocks later."""
        black, _ = self.panel.video_range
        step = clocked(m, saturate(clocked(m, code - black), len(code)), "step")
        terms = [Const(1 << self._shift - 1), *(step.shift_left(n) for n in self._places)]
        return saturate(tree(m, add, terms)[self._shift :], len(code))
