"""When the LED ramp makes each update, and from which part of its table."""

from typing import Any

from amaranth.hdl import Array, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.ramp import RampPlan, awaited_lines
from ...spec.timing import Timing
from ..lib.pipeline import clocked, timer

UPDATE = data.StructLayout({"opens": 1, "holds": 1, "wraps": 1})
"""An update's part of the table, if it is not simply the next one.

`opens`: the first part, for a new frame. `holds`: the last update's part again, since the raster is
slow. `wraps`: the first part again, since the frame has outlasted the table.
"""


class Pacer(wiring.Component):
    """Asks for an update every `plan.interval` clocks from a frame's first pixel.

    An update that begins late, because the last frame's final one was still under way, is due late
    by as much. The next ones come as close together as `plan.spacing` allows, until they are on
    time again.

    Members
    -------
    begun : In(1)
        The frame of the latest drive codes has begun to leave the core.
    waiting : In(1)
        The ramp has yet to take those codes.
    running : In(1)
        The ramp has a frame to go on with.
    lines : In(range(height + 1))
        The raster's finished lines.
    o : Out(stream.Signature(UPDATE))
        An update begins when it is accepted here.
    due : Out(1)
        It is time to show that update's set.
    """

    def __init__(self, plan: RampPlan, timing: Timing, clock_mhz: float) -> None:
        self._plan, self._awaited = plan, awaited_lines(plan, timing, clock_mhz)
        super().__init__(
            {
                **dict.fromkeys(("begun", "waiting", "running"), In(1)),
                "lines": In(range(timing.v_active + 1)),
                "o": Out(stream.Signature(UPDATE)),
                "due": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan, update = Module(), self._plan, self.o.payload
        starts, begins = self.o.valid & self.o.ready, self.begun & ~clocked(m, self.begun)
        ticks, owed = Signal(), Signal()
        m.d.comb += ticks.eq(timer(m, begins | ticks, plan.interval - 1, plan.interval))
        m.d.sync += owed.eq((owed | ticks) & ~begins & ~starts)

        # Each of these flags rises so many clocks after an update has begun.
        age = Signal(range(plan.patience + 1), name="age")
        spaced, overdue = Signal(init=1), Signal(init=1)
        m.d.sync += age.eq(age + 1)
        for flag, clocks in (
            (self.due, plan.first),
            (spaced, plan.spacing),
            (overdue, plan.patience),
        ):
            m.d.sync += flag.eq(~starts & (flag | (age == clocks - 2)))
        with m.If(starts):
            m.d.sync += age.eq(0)

        part = Signal(range(plan.updates), name="part")
        awaited = clocked(m, Array(self._awaited)[part], "awaited")
        passed, last = clocked(m, self.lines >= awaited, "passed"), part == plan.updates - 1
        goes_on = self.running & (owed | ticks) & ~begins & (overdue | ~last)
        m.d.comb += [
            update.opens.eq(self.begun & self.waiting),
            update.holds.eq(~update.opens & ~passed),
            update.wraps.eq(~update.opens & passed & last),
            self.o.valid.eq(spaced & (update.opens | goes_on)),
        ]
        with m.If(starts & (update.opens | update.wraps)):
            m.d.sync += part.eq(0)
        with m.Elif(starts & passed):
            m.d.sync += part.eq(part + 1)
        return m
