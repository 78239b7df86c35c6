"""The bypass, which carries the syncs through the core, and any pixels that are not compensated."""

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
"""A RAM this deep becomes block RAM. A shallower delay line takes about 100 LUTs per lane."""


class Bypass(wiring.Component):
    """Delays the video by `latency` clocks, and substitutes compensated pixels where there are any.

    The picture therefore keeps its timing, whether or not the core is able to dim it. The bypass
    takes one beat per clock.

    Members
    -------
    i : In(beat(panel))
        The video. The pixels come `lag` clocks after the rest of their beat.
    compensated : In(flow(pixels(panel, fine_bits(panel))))
        The compensated pixels, one clock before their beat is due on `o`.
    dimming : In(1)
        High while the frame guard accepts the video.
    enabled : In(1)
        While low, the pixels of `i` are kept even when dimming.
    o : Out(beat(panel, fine_bits(panel)))
        The delayed video. It has fine codes if dither follows.
    lit : Out(1)
        Rises with the first compensated beat while `dimming`, and falls with `dimming`.
    """

    def __init__(self, panel: Panel, latency: int, lag: int = 0) -> None:
        self._panel, self._latency, self._lag = panel, latency, lag
        # Eight lanes would take seven block RAMs, on an FPGA that has more LUTs than blocks to
        # spare.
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
        # The pixels wait in a circular buffer. The RAM's read, the conversion to fine codes and the
        # output register make up the rest of the latency.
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
        uncompensated = late.as_value()
        if panel.requantises:
            uncompensated = clocked(m, Cat(refine(panel, code) for pixel in late for code in pixel))

        dimmed = self.compensated.valid & self.dimming
        m.d.sync += [
            head.eq(head + 1),
            tail.eq(tail + 1),
            self.o.pixels.eq(Mux(dimmed & self.enabled, self.compensated.payload, uncompensated)),
            self.lit.eq(dimmed | self.lit & self.dimming),
        ]
        m.d.comb += delay_markers(m, self.i, self.o, self._latency)
        return m


def delay_markers(m: Module, source: data.View, sink: data.View, clocks: int) -> list[Any]:
    """The statements that copy a beat's syncs and markers, but not its pixels, `clocks` later."""
    names = [name for name, _ in source.shape() if name != "pixels"]
    return [sink[name].eq(delay_flag(m, source[name], clocks)) for name in names]
