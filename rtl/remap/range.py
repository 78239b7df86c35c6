"""The RTL of the range stage, which expands limited-range video to full range."""

from operator import add
from typing import Any

from amaranth.hdl import Const, Module, Mux, Value

from ...spec.panel import Panel
from ...spec.remap.range import RANGE_STAGE, expansion_gain
from ..lib.pipeline import clocked, delay, delay_flag, saturate, tree, tree_clocks
from .pixel_stage import PixelStage


class Range(PixelStage):
    """Subtracts black from each code and multiplies it by a constant, with adders alone.

    The stage takes one beat per clock. Codes go through even when they are not valid and during a
    restart, because the bypass takes its pixels from here.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video in limited range.
    o : Out(flow(pixels(panel)))
        The video in full range, `latency` clocks later.
    start : In(1)
        Unused, because the mapping is fixed.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, on the same beats as `i`.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i` in full range.
    """

    spec = RANGE_STAGE

    def __init__(self, panel: Panel) -> None:
        factor, self._shift = expansion_gain(panel)
        self._set_bits = [n for n in range(factor.bit_length()) if factor >> n & 1]
        self.latency = 2 + tree_clocks(len(self._set_bits) + 1) + 1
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
        """The full-range code, `latency - 1` clocks later."""
        black, _ = self.panel.video_range
        # Clock 1: the code less black. Clock 2: that, clipped at 0. Then a tree adds one shifted
        # copy for each set bit of the factor, and a half for rounding.
        above_black = clocked(m, saturate(clocked(m, code - black), len(code)), "above_black")
        terms = [Const(1 << self._shift - 1), *(above_black.shift_left(n) for n in self._set_bits)]
        return saturate(tree(m, add, terms)[self._shift :], len(code))
