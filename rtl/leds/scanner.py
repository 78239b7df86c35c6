"""The scan lines of an SPI7001 board."""

from typing import Any

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.spi7001 import (
    FIRST_LINE_EDGES,
    FIRST_PULSE_EDGES,
    LINE_EDGES,
    PULSE_EDGES,
    SCAN_EDGES,
    SCAN_LINES,
    SYNC,
)


class Scanner(wiring.Component):
    """Multiplexes the LED matrix: for each scan line it pulses `gclk` and pulls that line low.

    Each sync command starts it again at the first line, and it is idle until the first one. An edge
    of the data clock takes `edge` clocks.

    Members
    -------
    latch : In(1)
        The chips' latch line, on which the sync command is recognised by its length.
    gclk : Out(1)
        The chips' line clock.
    scan_n : Out(SCAN_LINES)
        The scan lines, active low.
    """

    def __init__(self, edge: int) -> None:
        self._edge = edge
        super().__init__(
            {"latch": In(1), "gclk": Out(1), "scan_n": Out(SCAN_LINES, init=(1 << SCAN_LINES) - 1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m, edge = Module(), self._edge
        high = Signal(range(16 * edge))
        m.d.sync += high.eq(Mux(self.latch, high + 1, 0))

        # `time` is that within a line, and negative before the first. `line` has one bit set.
        time = Signal(range(-FIRST_LINE_EDGES * edge, LINE_EDGES * edge))
        line, first = Signal(SCAN_LINES), Signal()
        with m.If(~self.latch & (high == SYNC * edge)):
            # This and the pins' registers each take a clock.
            m.d.sync += [time.eq(2 - FIRST_LINE_EDGES * edge), line.eq(1), first.eq(1)]
        with m.Elif(time == LINE_EDGES * edge - 1):
            m.d.sync += [time.eq(0), line.eq(line.rotate_left(1)), first.eq(0)]
        with m.Else():
            m.d.sync += time.eq(time + 1)

        pulse = Mux(first, FIRST_PULSE_EDGES * edge, PULSE_EDGES * edge)
        falls, rises = (round(edges * edge) for edges in SCAN_EDGES)
        m.d.sync += [
            self.gclk.eq(line.any() & (time >= 0) & (time < pulse)),
            self.scan_n.eq(~Mux((time >= falls) & (time < rises), line, 0)),
        ]
        return m
