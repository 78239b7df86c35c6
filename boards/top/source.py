"""A board's video: the receiver's while it has a signal, and the test pattern otherwise."""

from math import ceil
from typing import Any

from amaranth.hdl import Const, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import cdc, fifo, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...rtl.lib.pipeline import clocked, count
from ...rtl.ports import beat
from ...rtl.video.generator import VideoGenerator
from ...rtl.video.parallel import ParallelIn, parallel_pins
from ...spec.panel import Panel
from ...spec.timing import Timing

CHOICE = wiring.Signature({"external": Out(1), "changing": Out(1)})
"""Which clock the video logic must have, in the domain `system`."""

CLOCK_TOLERANCE = 0.02
"""A receiver whose clock is further than this from the panel's counts as having no signal."""

_SETTLE_CLOCKS = 16
"""How long the video logic is in reset before its clock changes, and afterwards."""


class Source(wiring.Component):
    """Chooses between `pins` (domain `receiver`) and the test pattern, for `o` (domain `video`).

    The board must run `video` from the receiver's clock while `choice.external` is high and from
    a clock of its own otherwise, and reset `video` and `receiver` while `choice.changing` is high.
    The two clocks then have one rate but any phase, which a small FIFO takes up.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.panel, self.timing = panel, timing
        super().__init__(
            {"pins": In(parallel_pins(panel)), "o": Out(beat(panel)), "choice": Out(CHOICE)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pattern = pattern = DomainRenamer("video")(
            VideoGenerator(self.panel, self.timing)
        )
        m.submodules.port = port = DomainRenamer("receiver")(ParallelIn(self.panel))
        m.submodules.watch = watch = DomainRenamer("system")(_Watch(self.panel, self.timing))
        m.submodules.queue = queue = fifo.AsyncFIFO(
            width=beat(self.panel).size, depth=16, w_domain="receiver", r_domain="video"
        )
        external = Signal()
        m.submodules.chosen = cdc.FFSynchronizer(self.choice.external, external, o_domain="video")

        wiring.connect(m, wiring.flipped(self.pins), port.pins)
        wiring.connect(m, watch.choice, wiring.flipped(self.choice))
        m.d.comb += [
            watch.line.eq(port.o.last),
            queue.w_data.eq(port.o),
            queue.w_en.eq(1),
            queue.r_en.eq(1),
        ]
        received, arrived = Signal(beat(self.panel), reset_less=True), Signal()
        m.d.video += [received.eq(queue.r_data), arrived.eq(queue.r_rdy)]
        with m.If(~external):
            m.d.video += self.o.eq(pattern.o)
        with m.Elif(arrived):
            m.d.video += self.o.eq(received)
        with m.Else():
            m.d.video += [self.o.valid.eq(0), self.o.first.eq(0), self.o.last.eq(0)]
        return m


class _Watch(wiring.Component):
    """Once in a frame's time, judges whether the receiver's clock is right and lines arrive."""

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self.timing, self.system_mhz = timing, panel.host.clock_mhz
        super().__init__({"line": In(1), "choice": Out(CHOICE)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ratio = self.timing.clock_mhz / self.system_mhz
        # The clock is divided until one twice as fast as it should be can still be followed.
        shift = ceil_log2(ceil(4 * ratio))
        divider, lines = Signal(shift + 1, reset_less=True), Signal(reset_less=True)
        m.d.receiver += [divider.eq(divider + 1), lines.eq(lines ^ self.line)]

        window = round(self.timing.frame_clocks / ratio)
        expected = window * ratio / 2**shift
        fewest, most = (round(expected * (1 + sign * CLOCK_TOLERANCE)) for sign in (-1, 1))
        time, ends = count(m, Const(1), window, "time")
        ticks, active, present = Signal(range(window)), Signal(), Signal()
        m.d.sync += [
            ticks.eq(Mux(ends, 0, ticks + _changes(m, divider[-1]))),
            active.eq(~ends & (active | _changes(m, lines))),
        ]
        with m.If(ends):
            m.d.sync += present.eq(active & (ticks >= fewest) & (ticks <= most))

        with m.If(time == 0):
            m.d.sync += self.choice.changing.eq(present != self.choice.external)
        with m.If(time == _SETTLE_CLOCKS):
            m.d.sync += self.choice.external.eq(present)
        with m.If(time == 2 * _SETTLE_CLOCKS):
            m.d.sync += self.choice.changing.eq(0)
        return m


def _changes(m: Module, level: Value) -> Value:
    """High for one clock after each change of a level from another domain."""
    here = Signal()
    m.submodules += cdc.FFSynchronizer(level, here)
    return here ^ clocked(m, here)
