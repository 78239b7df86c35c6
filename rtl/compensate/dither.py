"""From fine codes to the LCD's."""

from typing import Any

import numpy as np
from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...spec.compensate.dither import (
    ACROSS,
    DITHER_STAGE,
    DOWN,
    FRACTION_BITS,
    HALF,
    PER_COLOUR,
    PER_FRAME,
    PHASES,
    fine_bits,
    thresholds,
)
from ...spec.lib.transfer import FINE_BITS
from ...spec.panel import Panel
from ..lib.pipeline import clocked, delay, saturate
from ..ports import beat, pixels
from ..stage import Stage, Tap


def refine(panel: Panel, code: Value) -> Value:
    """A full-range code of the video as a fine code, for a pixel that passes through."""
    share = Cat(code, code)[-FINE_BITS:]
    return (share - share[panel.output_bits :])[FINE_BITS - fine_bits(panel) : FINE_BITS]


class Dither(Stage):
    """Adds a threshold to each fine code and drops its fraction.

    It follows the bypass, so it finds its place from the beats' own markers, whatever the video.

    Members
    -------
    i : beats of fine codes.
    o : their pixels, `latency` clocks later.
    start : move the pattern on, for the next frame.
    """

    spec = DITHER_STAGE

    latency = 4

    def __init__(self, panel: Panel) -> None:
        members = {
            "i": In(beat(panel, fine_bits(panel))),
            "o": Out(pixels(panel, panel.output_bits)),
            "start": In(1),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {}  # its pixels are the core's

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = self._phase(m)
        for lane, (source, sink) in enumerate(zip(delay(m, self.i.pixels, 2), self.o, strict=True)):
            for colour, (fine, code) in enumerate(zip(source, sink, strict=True)):
                own = _by_phase(thresholds(), phase, ACROSS * lane + PER_COLOUR * colour)
                threshold = clocked(m, Mux(self.control.enabled, own, HALF), "threshold")
                raised = clocked(m, fine + threshold, "raised")
                m.d.comb += code.eq(clocked(m, saturate(raised[FRACTION_BITS:], len(code))))
        return m

    def _phase(self, m: Module) -> Value:
        """That of the first sub-pixel of a beat, one clock after it."""
        frame, next_line, beat_phase = (
            Signal(range(PHASES), name=name) for name in ("frame", "next_line", "phase")
        )
        in_line = Signal()
        line = Mux(self.i.first, frame, next_line)
        with m.If(self.start):
            m.d.sync += frame.eq(_moved(frame, PER_FRAME))
        with m.If(self.i.valid):
            m.d.sync += in_line.eq(~self.i.last)
            with m.If(in_line & ~self.i.first):
                m.d.sync += beat_phase.eq(_moved(beat_phase, ACROSS * self.panel.lanes))
            with m.Else():
                m.d.sync += [beat_phase.eq(line), next_line.eq(_moved(line, DOWN))]
        return beat_phase


def _moved(phase: Value, step: int) -> Value:
    return _by_phase(np.arange(PHASES), phase, step)


def _by_phase(values: Any, phase: Value, step: int) -> Value:
    """Entry `phase + step` of some constants, as logic."""
    return Value.cast(Array(Const(int(value)) for value in np.roll(values, -step))[phase])
