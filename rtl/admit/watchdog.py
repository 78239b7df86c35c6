"""Noticing, from the clock that keeps running, that the video has gone."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...spec.bus.host import WATCHDOG_BLOCK, heartbeat_clocks, video_timeout
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..lib.crossing import Crossing
from ..lib.pipeline import count
from ..ports import control

_HEARTBEAT = data.StructLayout({"pixels": 1, "idle": 1, "fault": 1, "was_reset": 1})
"""What has happened since the last one."""


class Watchdog(wiring.Component):
    """Listens in domain `sync` to a heartbeat that domain `video` sends as often as it can.

    Members
    -------
    valid, idle : video clock. A beat is arriving; the core is neither measuring nor dimming.
    fault : video clock. A pulse from the video port, which is only counted.
    alarm : video clock. The video was lost; it stays high until the core is idle, so a core whose
        clock stood still learns of that when the clock is back. A reset of `sync` raises it too,
        since that puts the LEDs out.
    lost : there is no video, or the core does not know yet that there was none.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.block = WATCHDOG_BLOCK.block(panel, timing)
        # A stop adds to the wait for a heartbeat, so that wait must not count towards it.
        self._timeout = video_timeout(panel, timing) + heartbeat_clocks(panel, timing)
        self._millisecond = round(panel.host.clock_mhz * 1000)
        super().__init__(
            {
                "control": In(control(self.block)),
                **dict.fromkeys(("valid", "idle", "fault"), In(1)),
                "alarm": Out(1),
                "lost": Out(1, init=1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.heartbeat = heartbeat = Crossing(_HEARTBEAT, "video", "sync")
        news = Signal(_HEARTBEAT, init={"was_reset": 1})
        unsent = Mux(heartbeat.i.ready, 0, news)
        m.d.video += news.eq(unsent | Cat(self.valid, self.idle, self.fault))
        m.d.comb += [heartbeat.i.payload.eq(news), heartbeat.i.valid.eq(1), heartbeat.o.ready.eq(1)]
        beats, heard, registers = heartbeat.o.valid, heartbeat.o.payload, self.control

        stopped, stops = _starves(m, beats, Const(1), Const(self._timeout))
        _, millisecond = count(m, Const(1), self._millisecond, "phase")
        counting = millisecond & ~stopped & registers.silence_ms.any()
        silent, silences = _starves(m, beats & heard.pixels, counting, registers.silence_ms)

        alarm, ran = Signal(init=1), Signal()
        m.submodules.alarm = FFSynchronizer(alarm, self.alarm, o_domain="video")
        m.d.comb += [registers.stopped.eq(stopped), registers.silent.eq(silent)]
        m.d.sync += [
            alarm.eq(stops | silences | alarm & ~(beats & heard.idle)),
            self.lost.eq(stopped | silent | alarm),
            ran.eq(ran | beats),
            registers.stops.eq(registers.stops + stops),
            registers.silences.eq(registers.silences + silences),
            registers.resets.eq(registers.resets + (ran & beats & heard.was_reset)),
            registers.port_faults.eq(registers.port_faults + (beats & heard.fault)),
        ]
        return m


def _starves(m: Module, fed: Value, tick: Value, limit: Value) -> tuple[Value, Value]:
    """Whether over `limit` ticks have passed since it was fed, if ever; and a pulse as they do."""
    left, starved = Signal(limit.shape()), Signal(init=1)
    expires = tick & (left == 0) & ~starved & ~fed
    m.d.sync += [left.eq(Mux(fed, limit, left - tick)), starved.eq(expires | starved & ~fed)]
    return starved, expires
