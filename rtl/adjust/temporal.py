"""Smoothing each duty from frame to frame."""

from typing import Any

from amaranth.hdl import C, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...spec.adjust.temporal import TEMPORAL_STAGE
from ...spec.formats import DUTY, RATE
from ...spec.panel import Panel
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    add_or_subtract,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
)
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import PACE, SCENE, zone_flow
from ..stage import Stage

# Clocks from a zone's target until its old duty is there, the change, the change's size, whether
# that is large, what is left of it, and the new duty.
_OLD = READ_CLOCKS + 1
_CHANGE = _OLD + 1
_SIZE = _CHANGE + 1
_SORTED = _SIZE + 1
_LEFT = _SORTED + MULTIPLY_CLOCKS


class Temporal(Stage):
    """Moves each duty part of the way to its target, by the `scene` and the predictor's `pace`."""

    spec = TEMPORAL_STAGE

    cycles = _LEFT + 1

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel))}
        members |= {"scene": In(SCENE), "pace": In(PACE)}
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        m.submodules.duties = duties = Ram(self.o.payload.shape(), self.panel.zones)
        zone, last = count(m, self.i.valid, self.panel.zones, "zone")
        written, last = delay(m, zone, self.cycles), delay(m, last, self.cycles)
        filled = Signal()
        m.d.sync += filled.eq(filled | self.o.valid & last)

        smooth = clocked(m, filled & (self.scene.age >= control.cut_frames), "smooth")
        calm = clocked(m, control.calm + self.pace.haste, "calm")
        keep_rise, keep_fall, keep_calm = (
            clocked(m, Mux(smooth & (rate < RATE.one), (RATE.one - rate)[: RATE.bits], 0))
            for rate in (control.rise, control.fall, calm)
        )
        keep_fall = clocked(m, Mux(filled & self.scene.blank, RATE.one, keep_fall), "keep_fall")
        slows_large = self.scene.settled & self.pace.predicted
        slows_small = slows_large | self.scene.settled & ~self.scene.moves
        slows_large, slows_small = clocked(m, slows_large), clocked(m, slows_small)

        targets, olds = delay(m, self.i.payload, _OLD), clocked(m, duties.read_data, "old")
        for target, old, new in zip(targets, olds, self.o.payload, strict=True):
            change = clocked(m, target - old, "change")
            size = clocked(m, add_or_subtract(C(0), change, change[-1], DUTY.bits), "size")
            bound = delay(m, target >> control.jump, _SIZE - _OLD)
            large = clocked(m, size > bound, "large")
            falls = delay(m, change[-1], _SORTED - _CHANGE)
            usual = clocked(m, Mux(change[-1], keep_fall, keep_rise), "usual")
            calmer, leaps = clocked(m, keep_calm > usual, "calmer"), large & ~falls
            slowed = Mux(large, slows_large, slows_small) & (calmer | leaps)
            keep = Mux(slowed, keep_calm, Mux(leaps, 0, clocked(m, usual)))
            # What is left of the change rounds towards zero, so the duty arrives exactly.
            left = multiply(m, clocked(m, size), keep)[RATE.shift :]
            goal, falls = delay(m, target, _LEFT - _OLD), delay(m, falls, _LEFT - _SORTED)
            m.d.sync += new.eq(add_or_subtract(goal, left, ~falls, DUTY.bits))
        m.d.comb += [
            duties.read_addr.eq(zone),
            *duties.write(written, self.o.payload, self.o.valid),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
        ]
        return m
