"""The path on which syncs, and pixels that cannot be compensated, go through the core."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.compensate.dither import fine_bits
from ...spec.panel import Panel
from ..lib.pipeline import clocked, delay_flag
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import beat, flow, pixels
from .dither import refine

_BLOCK_DEPTH = 64
"""From this depth a RAM is made of blocks. A shallower line takes about 100 LUTs for each lane."""


class Bypass(wiring.Component):
    """Delays `i` by `latency` clocks, and puts `compensated` in where it is valid and `enabled`.

    The pixels of `i` come `lag` clocks after the rest of their beat, and `compensated` one clock
    before the beat is due. `lit` rises with the first such beat while `dimming`, and falls with
    `dimming`. If a dither stage follows, `o` has fine codes.
    """

    def __init__(self, panel: Panel, latency: int, lag: int = 0) -> None:
        self._panel, self._latency, self._lag = panel, latency, lag
        # Eight lanes would take seven blocks, of an FPGA that has more LUTs than blocks to spare.
        self._least_depth = _BLOCK_DEPTH if panel.lanes in (2, 4) else 1
        self._lines = panel.lanes if panel.hurried else 1
        super().__init__(
            {
                "i": In(beat(panel)),
                "compensated": In(flow(pixels(panel, fine_bits(panel)))),
                "dimming": In(1),
                "enabled": In(1),
                "o": Out(beat(panel, fine_bits(panel))),
                "lit": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel = Module(), self._panel
        wait = self._latency - self._lag - 1 - READ_CLOCKS - panel.requantises
        depth = max(1 << wait.bit_length(), self._least_depth)
        head, tail = Signal(range(depth), init=wait), Signal(range(depth))
        early, late = self.i.pixels.as_value(), Signal.like(self.i.pixels, name="late")
        width = len(early) // self._lines
        for n in range(self._lines):
            line = m.submodules[f"line{n}"] = Ram(width, depth)
            m.d.comb += [
                *line.write(head, early.word_select(n, width), 1),
                line.read_addr.eq(tail),
                late.as_value().word_select(n, width).eq(line.read_data),
            ]
        plain = late.as_value()
        if panel.requantises:
            plain = clocked(m, Cat(refine(panel, code) for pixel in late for code in pixel))

        dimmed = self.compensated.valid & self.dimming
        m.d.sync += [
            head.eq(head + 1),
            tail.eq(tail + 1),
            self.o.pixels.eq(Mux(dimmed & self.enabled, self.compensated.payload, plain)),
            self.lit.eq(dimmed | self.lit & self.dimming),
        ]
        m.d.comb += delay_markers(m, self.i, self.o, self._latency)
        return m


def delay_markers(m: Module, source: data.View, sink: data.View, clocks: int) -> list[Any]:
    """The statements that give a beat all but the pixels of another, `clocks` later."""
    names = [name for name, _ in source.shape() if name != "pixels"]
    return [sink[name].eq(delay_flag(m, source[name], clocks)) for name in names]
