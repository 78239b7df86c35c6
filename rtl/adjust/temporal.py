"""Smoothing each duty from frame to frame."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...golden_model.description.adjust.temporal import temporal_block
from ...golden_model.description.formats import DUTY, RATE
from ...golden_model.description.measure.need import FRAMES_BITS
from ...golden_model.description.panel import Panel
from ..lib.pipeline import MULTIPLY_CLOCKS, count, delay, delay_flag, hold, multiply, saturate
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import zone_flow
from ..stage import Stage


class Temporal(Stage):
    """Moves each duty part of the way to its target. `age` counts frames since a scene cut."""

    cycles = READ_CLOCKS + 2 + MULTIPLY_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(zone_flow(panel)), "o": Out(zone_flow(panel)), "age": In(FRAMES_BITS)}
        super().__init__(panel, temporal_block(panel), members)

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        m.submodules.duties = duties = Ram(self.o.payload.shape(), self.panel.zones)
        zone, _ = count(m, self.i.valid, self.panel.zones, "zone")
        written, last = count(m, self.o.valid, self.panel.zones, "written")
        filled = Signal()
        m.d.sync += filled.eq(filled | self.o.valid & last)

        smooth = hold(m, filled & (self.age >= control.cut_frames))
        keep_rise, keep_fall = (
            hold(m, saturate(RATE.one - rate, RATE.bits)) for rate in (control.rise, control.fall)
        )
        targets = delay(m, self.i.payload, READ_CLOCKS)
        for target, old, new in zip(targets, duties.read_data, self.o.payload, strict=True):
            change = hold(m, target - old, "change")
            falls, size = hold(m, change[-1]), hold(m, abs(change)[: DUTY.bits], "size")
            jumps = hold(m, change > hold(m, target >> control.jump), "jumps")
            keep = Mux(jumps | ~smooth, 0, Mux(falls, keep_fall, keep_rise))
            # What is left of the change rounds towards zero, so the duty arrives exactly.
            left = multiply(m, size, keep)[RATE.shift :]
            goal = delay(m, target, 2 + MULTIPLY_CLOCKS)
            m.d.sync += new.eq(Mux(delay(m, falls, MULTIPLY_CLOCKS), goal + left, goal - left))
        m.d.comb += [
            duties.read_addr.eq(zone),
            *duties.write(written, self.o.payload, self.o.valid),
            self.o.valid.eq(delay_flag(m, self.i.valid, self.cycles)),
        ]
        return m
