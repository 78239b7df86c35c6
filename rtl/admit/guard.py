"""The frame guard: admits only well-formed video to the core, and times the frame boundary."""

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
    """Tracks the raster for as long as the video is well formed. A fault needs a reset.

    Members
    -------
    i : In(beat(panel))
        The input video.
    pause : In(1)
        Holds the frame boundary back.
    accept : Out(1)
        The beat on `i` is a pixel beat of a frame that is being tracked.
    open : Out(1)
        A beat in this clock would leave the stages enough time.
    locked : Out(1)
        The first beat of a frame has been seen since the reset.
    dimming : Out(1)
        A whole frame has been measured since the reset.
    boundary : Out(1)
        A pulse when the last frame has been measured and has left the core.
    line, frame, rate : Out(1)
        A pulse for a wrong line length, a wrong frame length or sync, and too little blanking.
    """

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
        pause_over = timer(
            m,
            closes | boundary,
            Mux(in_tail, after_tail, Mux(last_line, schedule.tail, LINE_GAP)),
            max(schedule.tail, after_tail),
            init=schedule.recovery,
        )
        line_time_over = timer(m, accept & ~in_line, schedule.line_clocks - 1, schedule.line_clocks)
        in_time = in_line | pause_over & line_time_over & ~in_tail

        m.d.comb += [
            accept.eq(video.valid & (self.locked | video.first & pause_over)),
            boundary.eq(in_tail & pause_over & ~self.pause),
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
    """Passes on the active pixels of frames that have the right size and enough blanking.

    Any other video raises `restart`, and is then ignored until a frame begins again. That is the
    whole of the core's fault handling.

    Members
    -------
    i : In(beat(panel))
        The input video.
    o : Out(flow(pixels(panel)))
        The admitted pixels, `latency` clocks after `i`.
    restart : Out(1)
        Resets every other stage. It is high after a fault, and while the video is lost.
    start : Out(1)
        A pulse, START_CLOCKS after `boundary`, that has the next frame's duties decided.
    dimming : Out(1)
        A frame has been measured, so the pixels that now come can be compensated.
    lost, pause : In(1)
        As on the core.
    ready, boundary, idle : Out(1)
        As on the core.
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
        first_faults = faults & ~delay_flag(m, faults.any(), 1).replicate(len(faults))
        counters = (control.frames, control.line_faults, control.frame_faults, control.rate_faults)
        for event, counter in zip(Cat(follower.boundary, first_faults), counters, strict=True):
            with m.If(delay_flag(m, event, 1)):
                m.d.sync += counter.eq(counter + 1)
        return m
