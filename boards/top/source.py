"""Selects a board's video: the receiver's while it has a signal, and otherwise the test pattern."""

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
from ...spec.timing import Timing, lowest_refresh
from ..families.pll import CLOCK_TOLERANCE as CLOCK_TOLERANCE
from ..families.pll import source_clocks

CHOICE = wiring.Signature({"external": Out(1), "changing": Out(1)})
"""The request to the board's clock switch, in the `system` domain.

`external` selects the receiver's clock. `changing` is high before, during and after a switch.
"""

_SILENT_FRAMES = 4
"""A panel with a range keeps a source that sends no line for this many of its longest frames.

That is also the watchdog's default patience, so the core sees and counts a rate that is too low.
"""

_SETTLE_CLOCKS = 16
"""The system clocks for which the video logic is held in reset before and after a clock switch."""


class Source(wiring.Component):
    """Outputs the received video or the test pattern, at one beat per `video` clock.

    The board must run `video` from the receiver's clock while `choice.external` is high, and from a
    local clock otherwise. It must hold `video` and `receiver` in reset while `choice.changing` is
    high. The two clocks then have the same frequency but an unknown phase, which a small FIFO
    absorbs. The latency of the received video depends on that phase.

    A source whose clock is under `slowest_mhz`, at which the board's PLLs fail, is not selected.

    Members
    -------
    pins : In(parallel_pins(panel))
        The receiver's pins, in the `receiver` domain.
    o : Out(beat(panel))
        The selected video, in the `video` domain.
    choice : Out(CHOICE)
        The source of the video clock that the board must select, in the `system` domain.
    """

    def __init__(self, panel: Panel, timing: Timing, slowest_mhz: float = 0) -> None:
        self.panel, self.timing, self._slowest_mhz = panel, timing, slowest_mhz
        super().__init__(
            {"pins": In(parallel_pins(panel)), "o": Out(beat(panel)), "choice": Out(CHOICE)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pattern = pattern = DomainRenamer("video")(
            VideoGenerator(self.panel, self.timing)
        )
        m.submodules.port = port = DomainRenamer("receiver")(ParallelIn(self.panel))
        m.submodules.watch = watch = DomainRenamer("system")(
            _SignalDetector(self.panel, self.timing, self._slowest_mhz)
        )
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
        # The first clock registers the FIFO's output, and the second selects the source.
        received, received_valid = Signal(beat(self.panel), reset_less=True), Signal()
        m.d.video += [received.eq(queue.r_data), received_valid.eq(queue.r_rdy)]
        with m.If(~external):
            m.d.video += self.o.eq(pattern.o)
        with m.Elif(received_valid):
            m.d.video += self.o.eq(received)
        with m.Else():
            m.d.video += [self.o.valid.eq(0), self.o.first.eq(0), self.o.last.eq(0)]
        return m


class _SignalDetector(wiring.Component):
    """Decides once per frame period whether the receiver has a valid signal.

    A signal is valid if the receiver's clock is within `source_clocks` and a line has arrived: in
    this period, or on a panel with a range, within _SILENT_FRAMES. The period is the shortest
    frame's.

    Members
    -------
    line : In(1)
        High on the last beat of each line, in the `receiver` domain.
    choice : Out(CHOICE)
        The request to the clock switch. It changes at the start of the next frame period.
    """

    def __init__(self, panel: Panel, timing: Timing, slowest_mhz: float) -> None:
        self.timing, self.system_mhz = timing, panel.host.clock_mhz
        slowest, fastest = source_clocks(panel, timing.clock_mhz)
        self._clocks = max(slowest, slowest_mhz), fastest
        periods = _SILENT_FRAMES * timing.refresh / lowest_refresh(panel)
        self._silent_periods = ceil(periods) if panel.video.min_refresh else 0
        super().__init__({"line": In(1), "choice": Out(CHOICE)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ratio = self.timing.clock_mhz / self.system_mhz
        # The receiver's clock is divided so that the system clock can count it, even at twice its
        # expected frequency.
        shift = ceil_log2(ceil(4 * ratio))
        divider, line_toggle = Signal(shift + 1, reset_less=True), Signal(reset_less=True)
        m.d.receiver += [divider.eq(divider + 1), line_toggle.eq(line_toggle ^ self.line)]

        window = round(self.timing.frame_clocks / ratio)
        minimum, maximum = (round(window * it / self.system_mhz / 2**shift) for it in self._clocks)
        elapsed, window_ends = count(m, Const(1), window, "elapsed")
        edges, saw_line, present = Signal(range(window)), Signal(), Signal()
        m.d.sync += [
            edges.eq(Mux(window_ends, 0, edges + _toggled(m, divider[-1]))),
            saw_line.eq(~window_ends & (saw_line | _toggled(m, line_toggle))),
        ]
        alive: Value = saw_line
        if self._silent_periods:
            patience = Signal(range(self._silent_periods + 1))
            alive |= present & patience.any()
            with m.If(window_ends):
                m.d.sync += patience.eq(Mux(saw_line, self._silent_periods, patience - 1))
        with m.If(window_ends):
            m.d.sync += present.eq(alive & (edges >= minimum) & (edges <= maximum))

        # To switch clocks: assert the reset, wait, switch, wait again, and release the reset.
        with m.If(elapsed == 0):
            m.d.sync += self.choice.changing.eq(present != self.choice.external)
        with m.If(elapsed == _SETTLE_CLOCKS):
            m.d.sync += self.choice.external.eq(present)
        with m.If(elapsed == 2 * _SETTLE_CLOCKS):
            m.d.sync += self.choice.changing.eq(0)
        return m


def _toggled(m: Module, level: Value) -> Value:
    """High for one clock after each change of a signal from another clock domain."""
    synchronised = Signal()
    m.submodules += cdc.FFSynchronizer(level, synchronised)
    return synchronised ^ clocked(m, synchronised)
