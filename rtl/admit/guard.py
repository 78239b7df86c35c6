"""The frame guard: admits well-formed video to the core, and keeps the core's time."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.admit.guard import GUARD_BLOCK
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay_flag, timer
from ..ports import LINE_GAP, beat, flow, pixels
from ..schedule import START_CLOCKS, Schedule
from ..stage import Stage


class _Follower(wiring.Component):
    """Follows frames for as long as they are right. It has to be reset after a fault."""

    def __init__(self, panel: Panel, schedule: Schedule) -> None:
        self._panel, self._schedule = panel, schedule
        flags = ("accept", "open", "locked", "dimming", "boundary", "line", "frame", "rate")
        members = {"i": In(beat(panel)), "pause": In(1)}
        super().__init__(members | dict.fromkeys(flags, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m, video, schedule = Module(), self.i, self._schedule
        in_frame, in_line, in_tail = Signal(), Signal(), Signal()
        accept = Signal()
        _, line_ends = count(m, accept, self._panel.line_beats, "beat")
        closes = accept & line_ends
        _, last_line = count(m, closes, self._panel.lcd.height, "line")

        # One timer for the pauses that follow a line, a frame's last line and the boundary.
        boundary = Signal()
        after_tail = schedule.blank_clocks - schedule.tail - 1
        rested = timer(
            m,
            closes | boundary,
            Mux(in_tail, after_tail, Mux(last_line, schedule.tail, LINE_GAP)),
            max(schedule.tail, after_tail),
            init=schedule.recovery,
        )
        paced = timer(m, accept & ~in_line, schedule.line_clocks - 1, schedule.line_clocks)
        in_time = in_line | rested & paced & ~in_tail

        m.d.comb += [
            accept.eq(video.valid & (self.locked | video.first & rested)),
            boundary.eq(in_tail & rested & ~self.pause),
            self.accept.eq(accept),
            self.open.eq(in_time),
        ]
        m.d.sync += self.boundary.eq(boundary)
        with m.If(accept):
            m.d.sync += [self.locked.eq(1), in_line.eq(~line_ends)]
            m.d.sync += [in_frame.eq(~(line_ends & last_line)), in_tail.eq(line_ends & last_line)]
        with m.If(boundary):
            m.d.sync += [in_tail.eq(0), self.dimming.eq(1)]

        misplaced = accept & (video.first == in_frame)
        m.d.sync += [
            self.frame.eq(misplaced | in_frame & (video.vsync != clocked(m, video.vsync))),
            self.line.eq(accept & ~misplaced & (video.last != line_ends)),
            self.rate.eq(accept & ~misplaced & ~in_time),
        ]
        return m


class Guard(Stage):
    """Passes on the active pixels of frames that have the right size and leave enough time.

    Anything else raises `restart`, which resets every other stage, and is ignored until a frame
    begins again. That is the whole of the core's fault handling.

    Members
    -------
    i, ready, lost, pause, boundary, idle : as on the core.
    o : the admitted video, `latency` clocks after `i`.
    start : decide the duties of the next frame.
    dimming : a frame has been measured, so what now comes can be compensated.
    """

    spec = GUARD_BLOCK
    latency = 2

    def __init__(self, panel: Panel, schedule: Schedule) -> None:
        self._schedule = schedule
        members = {"i": In(beat(panel)), "o": Out(flow(pixels(panel))), "restart": Out(1, init=1)}
        members |= dict.fromkeys(("lost", "pause"), In(1))
        members |= dict.fromkeys(("ready", "boundary", "idle", "start", "dimming"), Out(1))
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m, control = Module(), self.control
        follower = _Follower(self.panel, self._schedule)
        m.submodules.follower = ResetInserter(self.restart)(follower)
        video = Signal.like(self.i)
        # A loss counts here too, since a reset of the system domain clears the counters there.
        faults = Cat(follower.line, follower.frame | self.lost & follower.locked, follower.rate)

        # `start` goes all over the chip, so it comes straight from a register.
        starting = delay_flag(m, follower.boundary, START_CLOCKS - 1)
        # A line's end takes two clocks to reach the follower's timers.
        line_ends = self.i.valid & self.i.last | video.valid & video.last
        m.d.sync += [
            video.eq(self.i),
            self.restart.eq(faults.any() | self.lost),
            self.ready.eq(follower.open & ~line_ends),
            self.o.valid.eq(follower.accept & ~self.restart),
            self.idle.eq(~follower.locked),
            self.start.eq(starting & follower.dimming & ~self.restart),
        ]
        m.d.comb += [
            follower.i.eq(video),
            follower.pause.eq(self.pause),
            self.o.payload.eq(clocked(m, video.pixels)),
            self.boundary.eq(follower.boundary),
            self.dimming.eq(follower.dimming),
            control.lit.eq(follower.dimming),
        ]

        # Only the first sign of a fault is counted: what follows it is out of step anyway.
        news = faults & ~delay_flag(m, faults.any(), 1).replicate(len(faults))
        counters = (control.frames, control.line_faults, control.frame_faults, control.rate_faults)
        for event, counter in zip(Cat(follower.boundary, news), counters, strict=True):
            with m.If(delay_flag(m, event, 1)):
                m.d.sync += counter.eq(counter + 1)
        return m
