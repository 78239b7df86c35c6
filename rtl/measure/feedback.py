# amaranth: UnusedElaboratable=no
"""The predictor's closed loop: what a whole frame's misses and activity mean for the next."""

from collections.abc import Callable
from operator import add
from typing import Any

from amaranth.hdl import C, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.formats import RATE
from ...spec.grid import sub_area_grid
from ...spec.measure.prediction import CAUTION_SHIFT, FITTED, LONGEST_REPEAT, UNLIMITED, miss_scale
from ...spec.panel import Panel
from ..lib.pipeline import (
    clocked,
    delay_flag,
    larger,
    multiply,
    saturate,
    scaled,
    smaller,
    tree,
    tree_clocks,
)
from ..ports import PACE, SCENE, per_colour


def faded(value: Value, shift: int) -> Value:
    """`value` less its share of 2 to the -`shift`. That rounds up, so the value arrives at 0."""
    return (value - value[shift:] - value[:shift].any())[: len(value)]


class Feedback(wiring.Component):
    """Sums up a frame. The outputs change after its last sub-area.

    Members
    -------
    i : each sub-area's level, activity and miss, 12 clocks apart or more.
    last : with `i`: that is the frame's last.
    scene : of the frame, by the time of its last.
    enabled : the solver lights the picture.
    caution, most : the settings `caution` and `margin`.
    limit : the largest margin.
    margin, last_margin : the common margin of this frame, and that of the frame before.
    highest, after_cut : the highest level of the frame before; it began a new shot.
    pace : for the temporal stage, within 7 clocks of the last.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel, misses = panel, range(FITTED.largest_miss + 1)
        super().__init__(
            {
                "i": In(per_colour(panel, level=panel.lcd.bits, activity=8, miss=misses)),
                "last": In(1),
                "scene": In(SCENE),
                "enabled": In(1),
                "caution": In(CAUTION_SHIFT + 2),
                "most": In(range(UNLIMITED + 1)),
                "limit": Out(8),
                "margin": Out(8),
                "last_margin": Out(8),
                "highest": Out(panel.lcd.bits),
                "after_cut": Out(1),
                "pace": Out(PACE),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, colours = Module(), self._panel.colours
        terms = sub_area_grid(self._panel).cells * colours
        valid = delay_flag(m, self.i.valid, 1 + tree_clocks(colours))
        # The figures, and what is worked out from them, stand still by then.
        summed = delay_flag(m, self.i.valid & self.last, 4 + tree_clocks(colours))

        def over_frame(combine: Callable[[Value, Value], Value], field: str, bits: int) -> Value:
            result = Signal(bits, name=f"frame_{field}")
            value = tree(m, combine, [it[field] for it in self.i.payload])
            value = clocked(m, saturate(value, bits), field)
            with m.If(summed):
                m.d.sync += result.eq(0)
            with m.Elif(valid):
                m.d.sync += result.eq(combine(result, value))
            return result

        total = over_frame(add, "miss", (terms * FITTED.largest_miss).bit_length())
        hastiest = FITTED.calm_activity + RATE.one // FITTED.haste
        liveliest = over_frame(larger, "activity", hastiest.bit_length())
        highest = over_frame(larger, "level", len(self.highest))
        excess = saturate(clocked(m, liveliest - FITTED.calm_activity, "excess"), 8)
        haste = saturate(scaled(excess, FITTED.haste), RATE.bits)
        with m.If(summed):
            m.d.sync += [
                self.pace.predicted.eq(self.enabled),
                self.pace.haste.eq(Mux(self.enabled, haste, 0)),
                self.highest.eq(highest),
                self.after_cut.eq(self.scene.new_shot),
                self.last_margin.eq(self.margin),
            ]
        wanted = multiply(m, self._earned(m, total, summed), self.caution)[CAUTION_SHIFT:]
        m.d.sync += [
            self.limit.eq(Mux(self.most == UNLIMITED, 255, self.most)),
            self.margin.eq(smaller(clocked(m, wanted, "wanted"), self.limit)),
        ]
        return m

    def _earned(self, m: Module, total: Value, summed: Value) -> Value:
        """The common margin at a caution of 1. It relaxes first, and then takes in the misses."""
        factor, shift = miss_scale(self._panel, FITTED.gain)
        earned, still = Signal(range(FITTED.largest_margin + 1)), Signal(range(LONGEST_REPEAT + 1))
        bought = multiply(m, total, C(factor))[shift:]
        bought = clocked(m, smaller(bought, FITTED.largest_margin)[: len(earned)], "bought")

        with m.If(summed):
            m.d.sync += still.eq(Mux(self.scene.moves, 0, still + (still != LONGEST_REPEAT)))
        counted, relaxed = delay_flag(m, summed, 1), delay_flag(m, summed, 2)
        with m.If(counted & ((still == 0) | (still == LONGEST_REPEAT))):
            m.d.sync += earned.eq(faded(earned, FITTED.relaxing_shift))
        with m.Elif(relaxed & ~self.scene.new_shot):
            m.d.sync += earned.eq(larger(earned, bought))
        return earned
