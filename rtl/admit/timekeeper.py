"""Tells the core's stages how much time each frame's step stands for."""

from typing import Any

from amaranth.hdl import Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.admit.frame_rate import (
    ONE_FRAME,
    PORTION,
    PORTION_FACTOR_SHIFT,
    SPAN_SHIFT,
    portion_factor,
    span_bits,
)
from ...spec.panel import Panel
from ..lib.pipeline import clocked, multiply, round_off, saturate
from ..ports import elapsed


class Timekeeper(wiring.Component):
    """Takes the measured span at each frame boundary, and holds it for a frame.

    At the first boundary after a reset no whole frame has been timed, so it takes none.

    Members
    -------
    span : In(span_bits(panel))
        As on the core.
    boundary : In(1)
        A pulse at the frame boundary.
    o : Out(elapsed(panel))
        The span and its portion. Like a setting, it is new within three clocks of `boundary`.
    """

    def __init__(self, panel: Panel) -> None:
        self._factor = portion_factor(panel)
        members = {"span": In(span_bits(panel)), "boundary": In(1), "o": Out(elapsed(panel))}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        span, timed = Signal.like(self.span, init=ONE_FRAME), Signal()
        m.d.sync += timed.eq(timed | self.boundary)
        with m.If(self.boundary & timed):
            m.d.sync += span.eq(self.span)
        portion = multiply(m, span, Const(self._factor))[PORTION_FACTOR_SHIFT:]
        m.d.comb += [self.o.span.eq(span), self.o.portion.eq(portion)]
        return m


# The functions below take a component that has a `time_port`. On a panel without a range that port
# is empty, and they build nothing.


def keeps_time(part: wiring.Component) -> bool:
    return "elapsed" in part.signature.members


def pass_time(m: Module, whole: Any, part: Any) -> None:
    """Give a part of a stage the stage's `elapsed`."""
    if keeps_time(part):
        m.d.comb += part.elapsed.eq(whole.elapsed)


def over_span(m: Module, part: Any, rate: Value) -> Value:
    """`Elapsed.over_span`, held to the rate's own width, four clocks later."""
    if not keeps_time(part):
        return rate
    product = clocked(m, round_off(multiply(m, rate, part.elapsed.span), SPAN_SHIFT))
    return clocked(m, saturate(product, len(rate)), "over_span")


def portion_of(m: Module, part: Any, step: Value) -> Value:
    """`Elapsed.portion_of`, MULTIPLY_CLOCKS later."""
    if not keeps_time(part):
        return step
    return multiply(m, step, part.elapsed.portion).shift_right(PORTION.shift)
