"""Computes a sub-area's representative level from its maximum, mean and minimum luminance."""

from operator import add
from typing import Any

from amaranth.hdl import Const, Module, Mux
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.formats import LINEAR, RATE
from ...spec.grid import sub_area_grid
from ...spec.measure.representative import REPRESENTATIVE_STAGE
from ...spec.panel import Panel
from ..lib.levels import average
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    delay,
    delay_flag,
    multiply,
    saturate,
    tree,
    tree_clocks,
)
from ..lib.presence import or_zero
from ..lib.ram import READ_CLOCKS, look_up_each
from ..lib.raster import visible_lanes
from ..lib.reducer import Max, Reducer, Sum
from ..lib.transfer import ENCODE_LINEAR_CLOCKS, encode_linear
from ..ports import flow, sub_area_flow
from ..stage import Stage, Tap
from .statistics import levels

_WEIGH_CLOCKS = LINEAR.bits + MULTIPLY_CLOCKS + tree_clocks(3) + 1 + ENCODE_LINEAR_CLOCKS
"""Clocks from a sub-area's totals to its code: divide, multiply, add, saturate and encode."""


class Representative(Stage):
    """Replaces each sub-area's level by its representative, while `enable` is high.

    Members
    -------
    levels : In(flow(levels(panel)))
        Every pixel's level for each LED colour, from the statistics stage.
    enable : In(1)
        High in mode `pattern`.
    i : In(sub_area_flow(panel))
        The statistics of each sub-area.
    o : Out(sub_area_flow(panel))
        The same statistics, `tail` clocks later, with the level replaced if `enable` is high.
    codes : Out(flow(ArrayLayout(bits, colours)))
        The representatives, whether enabled or not, a clock before `o`.
    """

    spec = REPRESENTATIVE_STAGE
    heeds_outline = True

    tail = _WEIGH_CLOCKS + 2

    def __init__(self, panel: Panel) -> None:
        members = {
            "levels": In(flow(levels(panel))),
            "enable": In(1),
            "i": In(sub_area_flow(panel)),
            "o": Out(sub_area_flow(panel)),
            "codes": Out(flow(data.ArrayLayout(panel.lcd.bits, panel.colours))),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"representative": Tap(self.codes, sub_area_grid(self.panel).cells)}

    def elaborate(self, platform: Any) -> Module:
        m, panel, control, table = Module(), self.panel, self.control, self.block.table
        fields = {"pixels": Sum(1)}
        for n in range(panel.colours):
            # The reducer has no minimum, so `gap` is the maximum of the inverted luminance.
            fields |= {f"top{n}": Max(LINEAR.max), f"sum{n}": Sum(LINEAR.max)}
            fields |= {f"gap{n}": Max(LINEAR.max)}
        m.submodules.areas = areas = Reducer(sub_area_grid(panel), panel.lanes, fields)
        linears = look_up_each(m, table("linear"), control.linear, self.levels.payload)
        visible = visible_lanes(m, self, panel.lanes, READ_CLOCKS)
        for source, seen, pixel in zip(linears, visible, areas.i.payload, strict=True):
            m.d.comb += pixel.pixels.eq(seen)
            for n, linear in enumerate(source):
                m.d.comb += [pixel[f"{it}{n}"].eq(or_zero(seen, linear)) for it in ("top", "sum")]
                m.d.comb += pixel[f"gap{n}"].eq(or_zero(seen, ~linear))

        area = areas.o.payload
        any_seen = delay(m, area.pixels.any(), _WEIGH_CLOCKS) if panel.lcd.outline else Const(1)
        for n, code in enumerate(self.codes.payload):
            # The division takes one clock per bit, so the maximum and minimum are delayed to match.
            terms = [
                multiply(m, control.maximum, delay(m, area[f"top{n}"], LINEAR.bits)),
                multiply(m, control.mean, average(m, area[f"sum{n}"], area.pixels, LINEAR.bits)),
                multiply(m, control.minimum, delay(m, ~area[f"gap{n}"], LINEAR.bits)),
            ]
            total = clocked(m, saturate(tree(m, add, terms)[RATE.shift :], LINEAR.bits))
            encoded = encode_linear(m, len(code), table("encode"), control.encode, total)
            m.d.comb += code.eq(or_zero(any_seen, encoded))

        measured = delay(m, self.i.payload, self.tail - 1)
        m.d.sync += [self.o.payload.eq(measured), self.o.valid.eq(self.codes.valid)]
        for area, old, code in zip(self.o.payload, measured, self.codes.payload, strict=True):
            m.d.sync += area.level.eq(Mux(self.enable, code, old.level))
        m.d.comb += [
            areas.i.valid.eq(delay_flag(m, self.levels.valid, READ_CLOCKS)),
            self.codes.valid.eq(delay_flag(m, areas.o.valid, _WEIGH_CLOCKS)),
        ]
        return m
