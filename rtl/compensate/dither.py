"""The RTL of the dither stage. spec/compensate/dither.py explains its pattern."""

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
    """A full-range code of the video as a fine code, for a pixel that is not compensated."""
    widened = Cat(code, code)[-FINE_BITS:]
    return (widened - widened[panel.output_bits :])[FINE_BITS - fine_bits(panel) : FINE_BITS]


class Dither(Stage):
    """Adds a threshold to each fine code and drops its fraction, at one beat per clock.

    The stage comes after the bypass and must work with any video, valid or not. So it finds its
    position from the beats' own `first` and `last` markers, and does not count on the panel's size.

    Members
    -------
    i : In(beat(panel, fine_bits(panel)))
        The video, in fine codes.
    o : Out(pixels(panel, panel.output_bits))
        The LCD's codes, `latency` clocks later.
    start : In(1)
        A pulse that advances the pattern for the next frame.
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
        return {}  # the core's output is compared instead

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Clock 1: the beat's phase. Clock 2: each sub-pixel's threshold. Clock 3: its sum with the
        # fine code. Clock 4: the sum without its fraction, saturated.
        phase = self._phase(m)
        for lane, (source, sink) in enumerate(zip(delay(m, self.i.pixels, 2), self.o, strict=True)):
            for colour, (fine, code) in enumerate(zip(source, sink, strict=True)):
                dithering = _by_phase(thresholds(), phase, ACROSS * lane + PER_COLOUR * colour)
                threshold = clocked(m, Mux(self.control.enabled, dithering, HALF), "threshold")
                total = clocked(m, fine + threshold, "total")
                m.d.comb += code.eq(clocked(m, saturate(total[FRACTION_BITS:], len(code))))
        return m

    def _phase(self, m: Module) -> Value:
        """The phase of a beat's first sub-pixel, one clock after the beat."""
        frame, next_line, beat_phase = (
            Signal(range(PHASES), name=name) for name in ("frame", "next_line", "phase")
        )
        in_line = Signal()
        line = Mux(self.i.first, frame, next_line)
        with m.If(self.start):
            m.d.sync += frame.eq(_advanced(frame, PER_FRAME))
        with m.If(self.i.valid):
            m.d.sync += in_line.eq(~self.i.last)
            with m.If(in_line & ~self.i.first):
                m.d.sync += beat_phase.eq(_advanced(beat_phase, ACROSS * self.panel.lanes))
            with m.Else():
                m.d.sync += [beat_phase.eq(line), next_line.eq(_advanced(line, DOWN))]
        return beat_phase


def _advanced(phase: Value, step: int) -> Value:
    """`(phase + step) % PHASES`, from a table, which needs no adder and no comparison."""
    return _by_phase(np.arange(PHASES), phase, step)


def _by_phase(values: Any, phase: Value, step: int) -> Value:
    """Entry `(phase + step) % PHASES` of a constant table, as logic."""
    return Value.cast(Array(Const(int(value)) for value in np.roll(values, -step))[phase])
