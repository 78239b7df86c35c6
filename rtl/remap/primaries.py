"""The RTL of the primaries stage, which converts the video's colours for RGB LEDs."""

from operator import add
from typing import Any

from amaranth.hdl import Module
from amaranth.lib.wiring import In, Out

from ...spec.formats import LINEAR
from ...spec.panel import Panel
from ...spec.remap.primaries import MATRIX_NAMES, MATRIX_SHIFT, PRIMARIES_STAGE
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    delay_flag,
    multiply,
    saturate,
    tree,
    tree_clocks,
)
from ..lib.ram import READ_CLOCKS, look_up_each
from ..lib.transfer import ENCODE_LINEAR_CLOCKS, encode_linear
from ..ports import flow, pixels
from ..stage import Stage, Tap


class Primaries(Stage):
    """Linearises each pixel, applies the matrix, clips to the LEDs' gamut and encodes it again.

    The stage takes one beat per clock.

    Members
    -------
    i : In(flow(pixels(panel)))
        The video.
    o : Out(flow(pixels(panel)))
        The video in the LEDs' primaries, `latency` clocks later.
    ahead_i : In(pixels(panel))
        With look-ahead only: the next frame, on the same beats as `i`.
    ahead_o : Out(pixels(panel))
        With look-ahead only: `ahead_i`, converted in the same way.
    """

    spec = PRIMARIES_STAGE

    latency = READ_CLOCKS + MULTIPLY_CLOCKS + tree_clocks(3) + 1 + ENCODE_LINEAR_CLOCKS

    def __init__(self, panel: Panel) -> None:
        members = {"i": In(flow(pixels(panel))), "o": Out(flow(pixels(panel)))}
        if panel.video.look_ahead:
            members |= {"ahead_i": In(pixels(panel)), "ahead_o": Out(pixels(panel))}
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {self.block.name: Tap(self.o, self.panel.beats)}

    def elaborate(self, platform: Any) -> Module:
        m, control, table = Module(), self.control, self.block.table
        pairs = list(zip(self.i.payload, self.o.payload, strict=True))
        if self.panel.video.look_ahead:
            pairs += zip(self.ahead_i, self.ahead_o, strict=True)
        sources, sinks = zip(*pairs, strict=True)
        # Clock 2: linear light. Clock 4: the nine products. Clock 6: each row's sum. Clock 7: that
        # sum, clipped. The encoder takes the remaining clocks.
        linears = look_up_each(m, table("linear"), control.linear, sources)
        for linear, sink in zip(linears, sinks, strict=True):
            for names, code in zip(MATRIX_NAMES, sink, strict=True):
                row = [getattr(control, name) for name in names]
                total = tree(m, add, [multiply(m, *pair) for pair in zip(row, linear, strict=True)])
                mixed = clocked(m, saturate(total.shift_right(MATRIX_SHIFT), LINEAR.bits))
                m.d.comb += code.eq(
                    encode_linear(m, len(code), table("encode"), control.encode, mixed)
                )
        m.d.comb += self.o.valid.eq(delay_flag(m, self.i.valid, self.latency))
        return m
