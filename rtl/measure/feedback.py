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


def decayed(value: Value, shift: int) -> Value:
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
                "margin_setting": In(range(UNLIMITED + 1)),
                "limit": Out(8),
                "margin": Out(8),
                "last_margin": Out(8),
                "highest_level": Out(panel.lcd.bits),
                "after_cut": Out(1),
                "pace": Out(PACE),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, colours = Module(), self._panel.colours
        terms = sub_area_grid(self._panel).cells * colours
        valid = delay_flag(m, self.i.valid, 1 + tree_clocks(colours))
        # The figures, and what is worked out from them, stand still by then.
        frame_done = delay_flag(m, self.i.valid & self.last, 4 + tree_clocks(colours))

        def over_frame(combine: Callable[[Value, Value], Value], field: str, bits: int) -> Value:
            result = Signal(bits, name=f"frame_{field}")
            value = tree(m, combine, [it[field] for it in self.i.payload])
            value = clocked(m, saturate(value, bits), field)
            with m.If(frame_done):
                m.d.sync += result.eq(0)
            with m.Elif(valid):
                m.d.sync += result.eq(combine(result, value))
            return result

        total = over_frame(add, "miss", (terms * FITTED.largest_miss).bit_length())
        saturating_activity = FITTED.calm_activity + RATE.one // FITTED.rate_per_activity
        highest_activity = over_frame(larger, "activity", saturating_activity.bit_length())
        highest_level = over_frame(larger, "level", len(self.highest_level))
        excess = saturate(clocked(m, highest_activity - FITTED.calm_activity, "excess"), 8)
        extra_rate = saturate(scaled(excess, FITTED.rate_per_activity), RATE.bits)
        with m.If(frame_done):
            m.d.sync += [
                self.pace.predicted.eq(self.enabled),
                self.pace.extra_rate.eq(Mux(self.enabled, extra_rate, 0)),
                self.highest_level.eq(highest_level),
                self.after_cut.eq(self.scene.new_shot),
                self.last_margin.eq(self.margin),
            ]
        unlimited_margin = multiply(m, self._base_margin(m, total, frame_done), self.caution)[
            CAUTION_SHIFT:
        ]
        m.d.sync += [
            self.limit.eq(Mux(self.margin_setting == UNLIMITED, 255, self.margin_setting)),
            self.margin.eq(smaller(clocked(m, unlimited_margin, "unlimited_margin"), self.limit)),
        ]
        return m

    def _base_margin(self, m: Module, total: Value, frame_done: Value) -> Value:
        """The common margin at a caution of 1. It relaxes first, and then takes in the misses."""
        factor, shift = miss_scale(self._panel, FITTED.gain)
        base_margin, still_frames = (
            Signal(range(FITTED.largest_margin + 1)),
            Signal(range(LONGEST_REPEAT + 1)),
        )
        miss_margin = multiply(m, total, C(factor))[shift:]
        miss_margin = clocked(
            m, smaller(miss_margin, FITTED.largest_margin)[: len(base_margin)], "miss_margin"
        )

        with m.If(frame_done):
            m.d.sync += still_frames.eq(
                Mux(self.scene.moves, 0, still_frames + (still_frames != LONGEST_REPEAT))
            )
        counted, relaxed = delay_flag(m, frame_done, 1), delay_flag(m, frame_done, 2)
        with m.If(counted & ((still_frames == 0) | (still_frames == LONGEST_REPEAT))):
            m.d.sync += base_margin.eq(decayed(base_margin, FITTED.relaxing_shift))
        with m.Elif(relaxed & ~self.scene.new_shot):
            m.d.sync += base_margin.eq(larger(base_margin, miss_margin))
        return base_margin
