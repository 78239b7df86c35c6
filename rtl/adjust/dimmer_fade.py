"""The dimmer's fade, which moves the brightness to its target evenly in stops."""

from typing import Any

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.adjust.dimmer import FADE_BITS, TIME_SHIFT, frame_time
from ...spec.formats import BRIGHTNESS, FACTOR
from ...spec.panel import Panel
from ..admit.timekeeper import portion_of
from ..lib.levels import burst
from ..lib.pipeline import clocked, count, delay_flag
from ..lib.transfer import logarithm, logarithm_clocks
from ..ports import time_port
from .power_sums import FIT_CLOCKS, fit_factor

BLEND_CLOCKS = FACTOR.shift + 2

_TURN_CLOCKS = logarithm_clocks(BRIGHTNESS.bits) + 3
"""Clocks from one use of the logarithm to the next."""

assert 2 * _TURN_CLOCKS < FIT_CLOCKS


def serial_blend(m: Module, first: Value, second: Value, share: Value, start: Value) -> Value:
    """The value a FACTOR (under 1) of the way from `first` to `second`, rounded down.

    It is right from BLEND_CLOCKS after `start`, and takes one adder instead of a multiplier. The
    two ends must be steady meanwhile.
    """
    total, bits = Signal(max(len(first), len(second))), Signal(FACTOR.shift)
    running, _ = burst(m, start, FACTOR.shift)
    addend = clocked(m, Mux(bits[0], second, first), "addend")
    m.d.sync += bits.eq(Mux(start, share, bits >> 1))
    adding = delay_flag(m, running, 1)
    with m.If(start):
        m.d.sync += total.eq(first)
    with m.Elif(adding):
        m.d.sync += total.eq(total + addend >> 1)
    return total


class DimmerFade(wiring.Component):
    """Gives each frame its brightness, and then works out the next frame's, bit by bit.

    Members
    -------
    start : In(1)
        A pulse for each frame.
    target : In(BRIGHTNESS.bits)
        The brightness to fade to. It must be steady from `start` for `latency` clocks.
    rise_ms, fall_ms : In(FADE_BITS)
        The registers.
    elapsed : In(elapsed(panel))
        Only with a range of rates.
    present : Out(BRIGHTNESS.bits)
        The frame's brightness, from `latency` clocks after `start`.
    """

    latency = 3

    clocks = latency + 3 + FIT_CLOCKS + BLEND_CLOCKS + (BRIGHTNESS.bits + 1) * _TURN_CLOCKS
    """From `start` until the next one may come."""

    def __init__(self, panel: Panel) -> None:
        self._frame_time = frame_time(panel)
        members = {"start": In(1), "target": In(BRIGHTNESS.bits), "present": Out(BRIGHTNESS.bits)}
        members |= {"rise_ms": In(FADE_BITS), "fall_ms": In(FADE_BITS)}
        super().__init__(members | time_port(panel))

    def elaborate(self, platform: Any) -> Module:
        m, target, present = Module(), self.target, self.present
        origin, goal, following = (Signal.like(target, name=n) for n in ("origin", "goal", "next"))
        known, age = Signal(), Signal(FADE_BITS + TIME_SHIFT + 1)

        # Clocks 1 to 3: this frame's brightness.
        at_once = clocked(m, (self._time(m, present, target) == 0) | ~known, "at_once")
        with m.If(delay_flag(m, self.start, self.latency - 1)):
            m.d.sync += [present.eq(Mux(at_once, target, following)), known.eq(1)]

        # Clocks 4 to 6: begin a new fade if need be, and add this frame to its age.
        wanted = Signal.like(target, name="wanted")
        with m.If(self.start):
            m.d.sync += wanted.eq(target)
        arrived, moved = clocked(m, wanted == present), clocked(m, wanted != goal)
        decides = delay_flag(m, self.start, self.latency + 1)
        ages, divides = delay_flag(m, decides, 1), delay_flag(m, decides, 2)
        step = portion_of(m, self, Const(self._frame_time))
        with m.If(decides & (arrived | moved)):
            m.d.sync += [origin.eq(present), goal.eq(wanted), age.eq(0)]
        with m.Elif(ages):
            m.d.sync += age.eq(age + step)

        share, divided = fit_factor(m, age, self._time(m, origin, goal) << TIME_SHIFT, divides)
        found = self._between(m, origin, goal, share, divides, divided)
        m.d.sync += following.eq(Mux(share[FACTOR.shift] | arrived, goal, found))
        return m

    def _time(self, m: Module, start: Value, end: Value) -> Value:
        """The milliseconds of a fade between these, a clock later."""
        return Mux(clocked(m, end > start, "rises"), self.rise_ms, self.fall_ms)

    def _between(
        self, m: Module, origin: Value, goal: Value, share: Value, start: Value, divided: Value
    ) -> Value:
        """The brightness that lies `share` of the way in stops.

        One logarithm serves both ends while the divider runs, and then a binary search.
        """
        found, trial = Signal.like(goal, name="found"), Signal.like(goal, name="trial")
        takes_origin = delay_flag(m, start, _TURN_CLOCKS)
        takes_goal = delay_flag(m, takes_origin, _TURN_CLOCKS)
        operand = Signal.like(goal, name="operand")
        stops = logarithm(m, operand)
        origin_stops, goal_stops = Signal.like(stops), Signal.like(stops)
        with m.If(start):
            m.d.sync += operand.eq(origin)
        with m.Elif(takes_origin):
            m.d.sync += [origin_stops.eq(stops), operand.eq(goal)]
        with m.Elif(trial.any()):
            m.d.sync += operand.eq(found | trial)
        with m.If(takes_goal):
            m.d.sync += goal_stops.eq(stops)

        under = clocked(m, stops <= serial_blend(m, origin_stops, goal_stops, share, divided))
        _, turn_ends = count(m, trial.any(), _TURN_CLOCKS, "turn")
        with m.If(delay_flag(m, divided, BLEND_CLOCKS)):
            m.d.sync += [found.eq(0), trial.eq(1 << BRIGHTNESS.bits - 1)]
        with m.Elif(turn_ends):
            m.d.sync += [found.eq(Mux(under, operand, found)), trial.eq(trial >> 1)]
        return found
