"""The frame rate meter, which times the frames by the system clock."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.admit.frame_rate import (
    FRAME_RATE_BLOCK,
    ONE_FRAME,
    RETURN_TOLERANCE,
    allowed_spans,
    has_range,
    span_bits,
)
from ...spec.panel import Panel
from ...spec.timing import lowest_refresh, nominal_timing
from ..lib.crossing import Crossing
from ..lib.pipeline import clocked
from ..ports import control

_TIMED_FRAMES = 8
"""A period is measured up to at least this many frames of the lowest rate."""

_STEP_BITS = 12
"""The precision of the span that one clock adds."""


class FrameRate(wiring.Component):
    """Measures in domain `sync` how long each frame lasts. The video clock cannot tell the time,
    since a source may change it.

    Members
    -------
    control : In(control(block))
        The registers of block `frame_rate`.
    began : In(1)
        A pulse for each frame's first pixel.
    stopped : In(1)
        The video clock stands still, so the frame under way has no length.
    fault : Out(1)
        A pulse for each frame outside the range: as soon as it has lasted too long, or when the
        next one begins too early. Without a range it stays low.
    span : Out(span_bits(panel))
        Video clock, and only with a range. The span of the last frame that was within it.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, self.block = panel, FRAME_RATE_BLOCK.block(panel)
        members = {"control": In(control(self.block)), "began": In(1), "stopped": In(1)}
        members["fault"] = Out(1)
        if has_range(panel):
            members["span"] = Out(span_bits(panel), init=ONE_FRAME)
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self._panel
        longest = _TIMED_FRAMES * panel.host.clock_mhz * 1e6 / lowest_refresh(panel)
        clocks, timing = Signal(int(longest).bit_length() + 1), Signal()
        m.d.sync += clocks.eq(clocks + 1)
        with m.If(self.began):
            m.d.sync += [clocks.eq(1), timing.eq(1)]
        with m.Elif(clocks[-1] | self.stopped):
            m.d.sync += timing.eq(0)
        with m.If(~timing):
            m.d.sync += self.control.period.eq(0)
        with m.Elif(self.began):
            m.d.sync += self.control.period.eq(clocks)
        if has_range(panel):
            self._check_range(m)
        return m

    def _check_range(self, m: Module) -> None:
        """Measure each frame's span, and either hand it to the video domain or raise `fault`."""
        panel, registers = self._panel, self.control
        # Each clock adds its share of a frame, which saves a division.
        frame_clocks = panel.host.clock_mhz * 1e6 / nominal_timing(panel).refresh
        fraction = int(frame_clocks / ONE_FRAME).bit_length() + _STEP_BITS
        step = round((ONE_FRAME << fraction) / frame_clocks)
        elapsed = Signal(fraction + span_bits(panel) + 1)
        m.d.sync += elapsed.eq(Mux(self.began, (1 << fraction - 1) + step, elapsed + step))

        # One clock later: the span so far, how it compares, and whether the frame has ended.
        usual, strict = allowed_spans(panel), allowed_spans(panel, RETURN_TOLERANCE)
        span = elapsed[fraction:]
        short = clocked(m, span < Mux(registers.outside, strict.start, usual.start), "short")
        long = clocked(m, span >= Mux(registers.outside, strict.stop, usual.stop), "long")
        span, ended = clocked(m, span), clocked(m, self.began, "ended")

        running, measured = Signal(), Signal.like(self.span)
        too_slow, too_fast = running & long, running & ended & short
        m.d.sync += [
            running.eq(ended | running & ~long & ~self.stopped),
            self.fault.eq(too_slow | too_fast),
            registers.too_slow.eq(registers.too_slow + too_slow),
            registers.too_fast.eq(registers.too_fast + too_fast),
        ]
        with m.If(too_slow | too_fast):
            m.d.sync += registers.outside.eq(1)
        with m.Elif(running & ended):
            m.d.sync += [registers.outside.eq(0), measured.eq(span)]

        m.submodules.spans = spans = Crossing(len(measured), "sync", "video")
        m.d.comb += [spans.i.payload.eq(measured), spans.i.valid.eq(1), spans.o.ready.eq(1)]
        with m.If(spans.o.valid):
            m.d.video += self.span.eq(spans.o.payload)
