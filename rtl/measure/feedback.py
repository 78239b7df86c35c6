# amaranth: UnusedElaboratable=no
"""The predictor's feedback path: turns one frame's misses into the next frame's shared margin."""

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

_MULTIPLIER_BITS = 18


def decayed(value: Value, shift: int) -> Value:
    """`value` less `value / 2 ** shift`. The decrement rounds up, so the value reaches 0."""
    return (value - value[shift:] - value[:shift].any())[: len(value)]


class Feedback(wiring.Component):
    """Accumulates a frame's misses, highest activity and highest level.

    The outputs change after the frame's last sub-area, and then hold for the next frame.

    Members
    -------
    i : In(per_colour(panel, level, activity, miss))
        Each sub-area's level, activity and miss. Payloads are at least 12 clocks apart.
    last : In(1)
        High with the frame's last payload on `i`.
    scene : In(SCENE)
        The summary of the same frame, which must be valid by its last payload.
    enabled : In(1)
        High in mode `optimal`.
    caution, margin_setting : In(6)
        The settings `caution` and `margin`.
    limit : Out(8)
        The largest margin that `margin_setting` allows.
    margin, last_margin : Out(8)
        The shared margin for the current frame, and the one applied to the previous frame.
    highest_level : Out(bits)
        The highest level of the previous frame.
    after_cut : Out(1)
        High if the previous frame began a new shot.
    pace : Out(PACE)
        For the temporal filter. It is valid within 7 clocks of the last payload.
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
        # By this time the frame's totals, and the values registered from them, have settled.
        frame_done = delay_flag(m, self.i.valid & self.last, 4 + tree_clocks(colours))

        def over_frame(combine: Callable[[Value, Value], Value], field: str, bits: int) -> Value:
            """Reduce a field of `i` over all colours and sub-areas. `frame_done` clears it."""
            result = Signal(bits, name=f"frame_{field}")
            value = tree(m, combine, [it[field] for it in self.i.payload])
            value = clocked(m, saturate(value, bits), field)
            with m.If(frame_done):
                m.d.sync += result.eq(0)
            with m.Elif(valid):
                m.d.sync += result.eq(combine(result, value))
            return result

        total = over_frame(add, "miss", (terms * FITTED.largest_miss).bit_length())
        # A higher activity than this cannot raise the rate further, which keeps the register
        # narrow.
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
        """The shared margin at a `caution` of 1.

        In three successive clocks from `frame_done`, the still frames are counted, the margin
        decays, and the margin rises to what the misses call for.
        """
        factor, shift = miss_scale(self._panel, FITTED.gain)
        base_margin, still_frames = (
            Signal(range(FITTED.largest_margin + 1)),
            Signal(range(LONGEST_REPEAT + 1)),
        )
        # A sum that calls for the largest margin anyway is saturated, so that one multiplier is
        # wide enough. A second one, with its adder, would be the slowest path of a 4K design.
        enough = -(-(FITTED.largest_margin << shift) // factor)
        total = saturate(total, max(enough.bit_length(), _MULTIPLIER_BITS))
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
