"""The path on which syncs, and pixels that cannot be compensated, go through the core."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.panel import Panel
from ..lib.pipeline import delay_flag
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import beat, flow, pixels

_BLOCK_DEPTH = 64
"""From this depth a RAM is made of blocks. A shallower line takes about 100 LUTs for each lane."""


class Bypass(wiring.Component):
    """Delays `i` by `latency` clocks, and puts `compensated` in where it is valid and `enabled`.

    `compensated` comes one clock before the beat is due. `lit` rises with the first such beat
    while `dimming`, and falls with `dimming`.
    """

    def __init__(self, panel: Panel, latency: int) -> None:
        self._latency = latency
        self._least_depth = _BLOCK_DEPTH if panel.lanes > 1 else 1
        super().__init__(
            {
                "i": In(beat(panel)),
                "compensated": In(flow(pixels(panel))),
                "dimming": In(1),
                "enabled": In(1),
                "o": Out(beat(panel)),
                "lit": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lag = self._latency - 1 - READ_CLOCKS
        depth = max(1 << lag.bit_length(), self._least_depth)
        m.submodules.line = line = Ram(self.i.pixels.shape(), depth)
        head, tail = Signal(range(line.depth), init=lag), Signal(range(line.depth))
        m.d.comb += [*line.write(head, self.i.pixels, 1), line.read_addr.eq(tail)]

        dimmed = self.compensated.valid & self.dimming
        choices = self.compensated.payload.as_value(), line.read_data.as_value()
        m.d.sync += [
            head.eq(head + 1),
            tail.eq(tail + 1),
            self.o.pixels.eq(Mux(dimmed & self.enabled, *choices)),
            self.lit.eq(dimmed | self.lit & self.dimming),
        ]
        for name, _ in self.i.shape():
            if name != "pixels":
                m.d.comb += self.o[name].eq(delay_flag(m, self.i[name], self._latency))
        return m
