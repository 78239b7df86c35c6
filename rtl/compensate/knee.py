"""The RTL of the knee's reach. spec/compensate/knee.py explains its terms."""

from functools import reduce
from itertools import pairwise
from math import ceil
from operator import add, or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.admit.frame_rate import PORTION
from ...spec.compensate.knee import (
    CLIPPED,
    DETAIL_WEIGHT,
    EASING,
    EASING_FRACTION,
    LASTING_RISE,
    SHORTFALL,
    SHORTFALL_SHIFT,
    knee_plan,
)
from ...spec.formats import STOPS
from ...spec.panel import Panel
from ..admit.timekeeper import keeps_time
from ..lib.pipeline import (
    clocked,
    count,
    delay,
    delay_flag,
    larger,
    saturate,
    scaled,
    smaller,
    tree,
    tree_clocks,
)
from ..lib.presence import or_zero
from ..lib.raster import visible_lanes, visible_port
from ..ports import LINE_GAP, flow, pixels, time_port

_COMPARED_BITS = 24
"""Wider pixels are compared in pieces, or this would be the critical path of an HDR design."""


class Knee(wiring.Component):
    """Follows, line by line, the worst shortfall of the lines that have many clipped pixels.

    A shortfall that earlier frames had too is *lasting*. It normally gets no knee, because the
    dimming method is then clipping on purpose. Under the power limit it gets a knee that is the
    same on every line, so that a still picture has no shading. With peak boost that knee eases in
    and out, and is the only one while the limit acts.

    The knee takes one beat per clock, and updates its reach in the gap between two lines.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video, from which the knee tells detail from flat areas.
    lowest : In(ArrayLayout(signed(STOPS.bits + 3), panel.lanes))
        The lowest of each pixel's three depths, `lag` clocks after `i`. It is negative where the
        pixel is clipped.
    visible : In(panel.lanes)
        Only with an outline. A hidden pixel is not clipped, and gives its neighbour no detail.
    start : In(1)
        A pulse before each frame that is compensated.
    limited : In(1)
        High if the power limit has reduced this frame's duties.
    elapsed : In(elapsed(panel))
        Only with peak boost and a range of rates. It is taken at `start`.
    reach : Out(SHORTFALL.bits)
        The reach. It is ready for a line's first beat, and holds until after its last.
    """

    def __init__(self, panel: Panel, lag: int) -> None:
        self._panel, self._lag, self._plan = panel, lag, knee_plan(panel)
        # The reach must be ready within the gap between lines. After a line's end it takes two
        # clocks to `worst`, two to `followed` and two to `reach`.
        assert tree_clocks(panel.lanes) + 6 <= LINE_GAP + 1
        super().__init__(
            {
                "i": In(flow(pixels(panel))),
                "lowest": In(data.ArrayLayout(signed(STOPS.bits + 3), panel.lanes)),
                "start": In(1),
                "limited": In(1),
                "reach": Out(SHORTFALL.bits),
                **(time_port(panel) if panel.boosts else {}),
                **visible_port(panel),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        worst, needs_knee, ended = self._measure_lines(m)

        # `followed` tracks the lines' shortfalls, and `peak` is its highest value in this frame.
        # Before the first `start` the video passes through, and its depths mean nothing.
        followed, peak, lasting = (
            Signal(SHORTFALL.bits, name=name) for name in ("followed", "peak", "lasting")
        )
        started = Signal()
        highest, lowest = clocked(m, followed + plan.rise), clocked(m, followed - plan.fall)
        target = clocked(m, Mux(needs_knee, smaller(highest, worst), 0), "target")
        with m.If(delay_flag(m, ended, 1) & started):
            m.d.sync += followed.eq(larger(lowest, target))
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
        """The reach for the power limit, within EASING of the last frame's, three clocks later."""
        fraction = EASING_FRACTION * keeps_time(self)
        step: Value | int = EASING
        if keeps_time(self):
            portion = Signal(PORTION.bits)
            with m.If(self.start):
                m.d.sync += portion.eq(self.elapsed.portion)
            step = scaled(portion, EASING << fraction)[PORTION.shift :]
        bits = SHORTFALL.bits + fraction
        before, eased = (Signal(bits, name=name) for name in ("before_easing", "eased"))
        target = clocked(m, Mux(self.limited, lasting, 0), "easing_target").shift_left(fraction)
        lowest, highest = clocked(m, before - step), clocked(m, before + step)
        under, over = clocked(m, target < lowest), clocked(m, target > highest)
        m.d.sync += eased.eq(Mux(under, lowest, Mux(over, highest, target)))
        with m.If(self.start):
            m.d.sync += before.eq(eased)
        return eased[fraction:]

    def _measure_lines(self, m: Module) -> tuple[Value, Value, Value]:
        """A line's worst shortfall, whether it needs a knee, and a pulse when both are final."""
        panel, tolerated = self._panel, self._plan.tolerated
        _, last = count(m, self.i.valid, panel.line_beats, "beat")
        visible, details = visible_lanes(m, self, panel.lanes, self._lag), self._details(m, last)
        shortfalls = [
            or_zero(seen, saturate(~depth.shift_right(SHORTFALL_SHIFT), SHORTFALL.bits))
            for depth, seen in zip(self.lowest, visible, strict=True)
        ]
        if panel.lcd.outline:
            seen_before = Signal(reset_less=True)
            with m.If(delay_flag(m, self.i.valid, self._lag)):
                m.d.sync += seen_before.eq(visible[-1])
            details &= Cat(seen_before, *visible[:-1])
        for lane in range(panel.lanes - panel.spare_lanes, panel.lanes):
            shortfalls[lane] = Mux(delay_flag(m, last, self._lag), 0, shortfalls[lane])
        weights = [
            Mux(
                pixel_shortfall[CLIPPED.bit_length() - 1 :].any(),
                Mux(detailed, DETAIL_WEIGHT, 1),
                0,
            )
            for pixel_shortfall, detailed in zip(shortfalls, details, strict=True)
        ]
        beat_worst = tree(
            m,
            larger,
            [clocked(m, pixel_shortfall, "pixel_shortfall") for pixel_shortfall in shortfalls],
        )
        beat_weight = tree(m, add, [clocked(m, weight, "weight") for weight in weights])
        beat_lag = self._lag + 1 + tree_clocks(panel.lanes)
        valid = delay_flag(m, self.i.valid, beat_lag)
        ended = delay_flag(m, self.i.valid & last, beat_lag + 1)

        worst = Signal(SHORTFALL.bits)
        # The allowance runs down and stops once it is negative, so its sign bit is the answer.
        allowance = Signal(range(-DETAIL_WEIGHT * panel.lanes, tolerated + 1), init=tolerated)
        needs_knee = allowance[-1]
        with m.If(ended):
            m.d.sync += [worst.eq(0), allowance.eq(tolerated)]
        with m.Elif(valid):
            m.d.sync += worst.eq(larger(worst, beat_worst))
            with m.If(~needs_knee):
                m.d.sync += allowance.eq(allowance - beat_weight)
        return worst, needs_knee, ended

    def _details(self, m: Module, last: Value) -> Value:
        """One bit per lane, `lag` clocks after `i`: the pixel differs from its left neighbour."""
        beat = [pixel.as_value() for pixel in self.i.payload]
        before, in_line = Signal.like(beat[0], reset_less=True), Signal(name="in_line")
        with m.If(self.i.valid):
            m.d.sync += [before.eq(beat[-1]), in_line.eq(~last)]

        def differ(bits: slice) -> Value:
            first = in_line & (beat[0][bits] != before[bits])
            return delay(m, Cat(first, *(a[bits] != b[bits] for a, b in pairwise(beat))), self._lag)

        width = ceil(len(before) / ceil(len(before) / _COMPARED_BITS))
        return reduce(or_, (differ(slice(n, n + width)) for n in range(0, len(before), width)))
