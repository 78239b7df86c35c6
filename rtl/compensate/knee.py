"""How far beyond fully open the knee reaches, line by line."""

from functools import reduce
from itertools import pairwise
from math import ceil
from operator import add, or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.compensate.knee import (
    DETAIL_WEIGHT,
    EASING,
    LASTING_RISE,
    SHORT,
    SHORTAGE,
    SHORTAGE_SHIFT,
    knee_plan,
)
from ...spec.formats import STOPS
from ...spec.panel import Panel
from ..lib.pipeline import (
    clocked,
    count,
    delay,
    delay_flag,
    larger,
    saturate,
    smaller,
    tree,
    tree_clocks,
)
from ..ports import LINE_GAP, flow, pixels

_COMPARED_BITS = 24
"""Wider pixels are compared in pieces. All at once would be the slowest path of an HDR design."""


class Knee(wiring.Component):
    """Follows the worst shortage of the lines in which many pixels are short.

    What earlier frames lacked too is lasting. A method that clips on purpose gets no knee for it.
    The power limit gets one that is the same on every line, so a still has no shading. With
    peak boost that one eases in and out, and is the only one while the limit acts.

    Members
    -------
    i : the video.
    lowest : `lag` clocks later, each pixel's lowest depth: negative where light is short.
    start : a frame is about to be compensated.
    limited : the power limit has scaled this frame's duties.
    reach : a SHORTAGE. It is ready for a line's first beat, and holds until after its last.
    """

    def __init__(self, panel: Panel, lag: int) -> None:
        self._panel, self._lag, self._plan = panel, lag, knee_plan(panel)
        # A line's end takes two clocks to `worst`, two to `followed` and two to `reach`.
        assert tree_clocks(panel.lanes) + 6 <= LINE_GAP + 1
        super().__init__(
            {
                "i": In(flow(pixels(panel))),
                "lowest": In(data.ArrayLayout(signed(STOPS.bits + 3), panel.lanes)),
                "start": In(1),
                "limited": In(1),
                "reach": Out(SHORTAGE.bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        worst, many, ended = self._ask(m)

        # The frame before the first start passes through, and has no light to be short of.
        followed, peak, lasting = (
            Signal(SHORTAGE.bits, name=name) for name in ("followed", "peak", "lasting")
        )
        started = Signal()
        highest, lowest = clocked(m, followed + plan.rise), clocked(m, followed - plan.fall)
        goal = clocked(m, Mux(many, smaller(highest, worst), 0), "goal")
        with m.If(delay_flag(m, ended, 1) & started):
            m.d.sync += followed.eq(larger(lowest, goal))
        m.d.sync += peak.eq(larger(peak, followed))
        most_lasting = clocked(m, lasting + LASTING_RISE)
        with m.If(self.start):
            m.d.sync += [started.eq(1), followed.eq(0), peak.eq(0)]
            m.d.sync += lasting.eq(smaller(most_lasting, peak))

        new = clocked(m, followed - lasting, "new")
        if self._panel.boosts:
            eased = self._eased(m, lasting)
            m.d.sync += self.reach.eq(Mux(self.limited | (new < eased), eased, new))
        else:
            m.d.sync += self.reach.eq(
                Mux(self.limited, Mux(new[-1], lasting, clocked(m, followed)), Mux(new[-1], 0, new))
            )
        return m

    def _eased(self, m: Module, lasting: Value) -> Value:
        """The reach for the limit, within EASING of the last frame's. It takes three clocks."""
        before, eased = (Signal(SHORTAGE.bits, name=name) for name in ("before_easing", "eased"))
        goal = clocked(m, Mux(self.limited, lasting, 0), "easing_goal")
        lowest, highest = clocked(m, before - EASING), clocked(m, before + EASING)
        under, over = clocked(m, goal < lowest), clocked(m, goal > highest)
        m.d.sync += eased.eq(Mux(under, lowest, Mux(over, highest, goal)))
        with m.If(self.start):
            m.d.sync += before.eq(eased)
        return eased

    def _ask(self, m: Module) -> tuple[Value, Value, Value]:
        """A line's worst shortage, whether many of its pixels are short, and when both hold."""
        panel, few = self._panel, self._plan.few
        _, last = count(m, self.i.valid, panel.line_beats, "beat")
        shortages = [
            saturate(~depth.shift_right(SHORTAGE_SHIFT), SHORTAGE.bits) for depth in self.lowest
        ]
        for lane in range(panel.lanes - panel.spare_lanes, panel.lanes):
            shortages[lane] = Mux(delay_flag(m, last, self._lag), 0, shortages[lane])
        weights = [
            Mux(shortage[SHORT.bit_length() - 1 :].any(), Mux(detailed, DETAIL_WEIGHT, 1), 0)
            for shortage, detailed in zip(shortages, self._details(m, last), strict=True)
        ]
        beat_worst = tree(m, larger, [clocked(m, shortage, "shortage") for shortage in shortages])
        beat_weight = tree(m, add, [clocked(m, weight, "weight") for weight in weights])
        beat_lag = self._lag + 1 + tree_clocks(panel.lanes)
        valid = delay_flag(m, self.i.valid, beat_lag)
        ended = delay_flag(m, self.i.valid & last, beat_lag + 1)

        worst = Signal(SHORTAGE.bits)
        spare = Signal(range(-DETAIL_WEIGHT * panel.lanes, few + 1), init=few)
        many = spare[-1]
        with m.If(ended):
            m.d.sync += [worst.eq(0), spare.eq(few)]
        with m.Elif(valid):
            m.d.sync += worst.eq(larger(worst, beat_worst))
            with m.If(~many):
                m.d.sync += spare.eq(spare - beat_weight)
        return worst, many, ended

    def _details(self, m: Module, last: Value) -> Value:
        """One bit per lane, `lag` clocks after `i`: the pixel differs from the one to its left."""
        beat = [pixel.as_value() for pixel in self.i.payload]
        before, in_line = Signal.like(beat[0], reset_less=True), Signal(name="in_line")
        with m.If(self.i.valid):
            m.d.sync += [before.eq(beat[-1]), in_line.eq(~last)]

        def differ(bits: slice) -> Value:
            first = in_line & (beat[0][bits] != before[bits])
            return delay(m, Cat(first, *(a[bits] != b[bits] for a, b in pairwise(beat))), self._lag)

        width = ceil(len(before) / ceil(len(before) / _COMPARED_BITS))
        return reduce(or_, (differ(slice(n, n + width)) for n in range(0, len(before), width)))
