"""The watchdog: detects a stopped video clock or a silent source, from the system clock."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.admit.frame_rate import has_range
from ...spec.bus.host import WATCHDOG_BLOCK, heartbeat_clocks, video_timeout
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..lib.crossing import Crossing
from ..lib.pipeline import count
from ..ports import control

_HEARTBEAT = data.StructLayout({"pixels": 1, "first": 1, "idle": 1, "fault": 1, "was_reset": 1})
"""What has happened in the video domain since the last heartbeat."""


class Watchdog(wiring.Component):
    """Listens in domain `sync` to a heartbeat that domain `video` sends as often as it can.

    Members
    -------
    control : In(control(block))
        The registers of block `watchdog`.
    valid : In(1)
        Video clock. A pixel beat is arriving.
    first : In(1)
        Video clock. It is the first beat of a frame.
    idle : In(1)
        Video clock. The core is neither measuring nor dimming.
    fault : In(1)
        Video clock. A pulse from the video port, which is only counted.
    began : Out(1)
        A pulse, within a heartbeat of each frame's first beat.
    wrong_rate : In(1)
        A pulse for a frame that is too long or too short, which counts as a loss of video.
    alarm : Out(1)
        Video clock. The video was lost. It stays high until the core is idle, so that a core whose
        clock had stopped learns of the loss when the clock returns. A reset of `sync` raises it
        too, since that turns the LEDs off.
    lost : Out(1)
        There is no video, or the core has not yet learnt of a loss.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.block = WATCHDOG_BLOCK.block(panel, timing)
        # A stop adds to the wait for a heartbeat, so that wait must not count towards it.
        self._timeout = video_timeout(panel, timing) + heartbeat_clocks(panel, timing)
        self._has_range = has_range(panel)
        self._millisecond = round(panel.host.clock_mhz * 1000)
        super().__init__(
            {
                "control": In(control(self.block)),
                **dict.fromkeys(("valid", "first", "idle", "fault", "wrong_rate"), In(1)),
                **dict.fromkeys(("began", "alarm"), Out(1)),
                "lost": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.heartbeat = heartbeat = Crossing(_HEARTBEAT, "video", "sync")
        events = Signal(_HEARTBEAT, init={"was_reset": 1})
        unsent = Mux(heartbeat.i.ready, 0, events)
        # A frame that comes too early raises the alarm just as an idle core takes it. That core's
        # last heartbeats still say idle, and must not end the alarm before it has arrived.
        idle = self.idle & self.alarm if self._has_range else self.idle
        news = Cat(self.valid, self.valid & self.first, idle, self.fault)
        m.d.video += events.eq(unsent | news)
        m.d.comb += [
            heartbeat.i.payload.eq(events),
            heartbeat.i.valid.eq(1),
            heartbeat.o.ready.eq(1),
        ]
        beats, received, registers = heartbeat.o.valid, heartbeat.o.payload, self.control

        stopped, stops = _timeout_of(m, beats, Const(1), Const(self._timeout))
        _, millisecond = count(m, Const(1), self._millisecond, "phase")
        counting = millisecond & ~stopped & registers.silence_ms.any()
        silent, silences = _timeout_of(m, beats & received.pixels, counting, registers.silence_ms)

        alarm, ran = Signal(init=1), Signal()
        m.submodules.alarm = FFSynchronizer(alarm, self.alarm, o_domain="video")
        m.d.comb += [registers.stopped.eq(stopped), registers.silent.eq(silent)]
        m.d.sync += [
            self.began.eq(beats & received.first),
            alarm.eq(stops | silences | self.wrong_rate | alarm & ~(beats & received.idle)),
            self.lost.eq(stopped | silent | alarm),
            ran.eq(ran | beats),
            registers.stops.eq(registers.stops + stops),
            registers.silences.eq(registers.silences + silences),
            registers.resets.eq(registers.resets + (ran & beats & received.was_reset)),
            registers.port_faults.eq(registers.port_faults + (beats & received.fault)),
        ]
        return m


def _timeout_of(m: Module, alive: Value, tick: Value, limit: Value) -> tuple[Value, Value]:
    """A time-out: a flag that is high from `limit` ticks after the last `alive` pulse until the
    next one, and from reset until the first; and a pulse when the flag rises.
    """
    left, expired = Signal(limit.shape()), Signal(init=1)
    expires = tick & (left == 0) & ~expired & ~alive
    m.d.sync += [left.eq(Mux(alive, limit, left - tick)), expired.eq(expires | expired & ~alive)]
    return expired, expires
