# amaranth: UnusedElaboratable=no
"""The predictor. spec/measure/prediction.py defines the terms of its closed loop."""

from typing import Any, NamedTuple

from amaranth.hdl import C, Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...spec.grid import sub_area_grid
from ...spec.measure.prediction import (
    BLACK_BITS,
    FITTED,
    HIGHLIGHTS_SHIFT,
    ON_BLACK_BITS,
    PREDICTION_STAGE,
    SIZE_BITS,
    black_bits,
    black_shift,
)
from ...spec.panel import Panel
from ...spec.places import cells_at_edge
from ...spec.solver.rim import lit_cells, rim_cells
from ..lib.pipeline import (
    clocked,
    count,
    delay,
    delay_flag,
    larger,
    multiply,
    saturate,
    scaled,
    smaller,
)
from ..lib.presence import or_zero
from ..lib.ram import Ram, TwoPortRam
from ..lib.raster import next_flag
from ..ports import (
    PACE,
    SCENE,
    filtered_flow,
    sub_area_flow,
    target_flow,
    target_layout,
    target_store,
)
from ..stage import Stage, Tap
from .feedback import Feedback, decayed
from .near_black import CLASS_CLOCKS, near_black_classes
from .need import FILTER_CLOCKS
from .surround import FETCH_CLOCKS, Surround, place

# First pass: clocks from a sub-area's arrival until each of these is in its register.
_CHANGED = FILTER_CLOCKS + 1  # the rise or fall of its filtered level
_FEATURE = _CHANGED + 1  # its features, to be written to their RAM

# Second pass: clocks from `done` of its 3 x 3 neighbourhood until each of these is in its register.
_ACTIVITY = 1  # the activity and the miss
_EXTRAPOLATED = _ACTIVITY + 1  # the level plus `reach` times the activity; the local margin
_MOTION = _EXTRAPOLATED + 1  # that level, capped by the brightest nearby; the whole margin
_ESTIMATE = _MOTION + 1  # the larger of the motion and highlight estimates; the limited margin
_PREDICTED = _ESTIMATE + 2  # their sum, and a clock later that sum saturated

_FEATURE_ROWS = 5
"""The rows in the ring buffer of features.

Three are being read while one is written, and uneven rows can put the reading one more row behind.
"""


class _Site(NamedTuple):
    """Flags of a sub-area's place. spec/solver/rim.py explains the last two."""

    at_edge: Value
    on_rim: Value
    lit: Value


class Prediction(Stage):
    """Predicts each sub-area's target for the solver, in two passes.

    The first pass runs as a sub-area arrives. It stores the *features* that the sub-area's
    neighbours will need in a ring buffer of a few rows. The second pass runs once the row below has
    arrived. It reads the 3 x 3 features around each sub-area, and computes one target every 12
    clocks. A RAM of states holds each sub-area's target and activity from frame to frame.

    Members
    -------
    areas : In(sub_area_flow(panel))
        The statistics of each sub-area, in the same clock as they enter the level filter.
    place : In(place(grid))
        The position of the sub-area on `areas`.
    filtered : In(filtered_flow(panel))
        The level filter's result, FILTER_CLOCKS after `areas`.
    scene : In(SCENE)
        The level filter's summary of the frame.
    enabled : In(1)
        High in mode `optimal`. It affects only `pace`.
    pace : Out(PACE)
        For the temporal filter, from the last whole frame.
    busy : Out(1)
        Status: high while rows of sub-areas are waiting for the second pass, or are in it.
    o : Out(target_flow(panel))
        Each sub-area's target, in the clock in which it is stored.
    targets : In(target_store(panel))
        The solver's read port for the stored targets.
    """

    spec = PREDICTION_STAGE

    def __init__(self, panel: Panel) -> None:
        self._grid = sub_area_grid(panel)
        self._surround, self._feedback = Surround(self._grid), Feedback(panel)
        self._first = Signal(init=1)  # the first frame has no history, and no changes or misses
        self.line_clocks = self._surround.line_clocks
        self.tail = _FEATURE + self._surround.tail + _PREDICTED + 3
        members = {
            "areas": In(sub_area_flow(panel)),
            "place": In(place(self._grid)),
            "filtered": In(filtered_flow(panel)),
            "scene": In(SCENE),
            "enabled": In(1),
            "pace": Out(PACE),
            "busy": Out(1),
            "o": Out(target_flow(panel)),
            "targets": In(target_store(panel)),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"prediction": Tap(self.o, self._grid.cells)}

    def elaborate(self, platform: Any) -> Module:
        m, bits, cells = Module(), self.panel.lcd.bits, self._grid.cells
        state = data.StructLayout({"target": target_layout(self.panel), "activity": 8})
        # The level is in the top bits, so the largest struct is the brightest highlight, with its
        # size.
        highlight = data.StructLayout({"size": SIZE_BITS, "level": bits})
        feature = data.StructLayout(
            {
                "highlight": highlight,
                "black": black_bits(self.panel),
                "held": 1,
                "new_activity": 8,
                "covered_level": 8,
            }
        )
        ring = ceil_log2(min(_FEATURE_ROWS * self._grid.x.cells, cells))
        m.submodules.features = features = Ram(
            data.ArrayLayout(feature, self.panel.colours), 1 << ring
        )
        m.submodules.surround = surround = self._surround
        m.submodules.feedback = feedback = self._feedback

        arriving, feature_place = self.place.cell, delay(m, self.place, _FEATURE)
        feature_valid = delay_flag(m, self.filtered.valid, _FEATURE - FILTER_CLOCKS)
        prediction_done = delay_flag(m, surround.done, _PREDICTED)
        output_cell, last = count(m, self.o.valid, cells, "output_cell")
        address, first = clocked(m, Mux(self.areas.valid, arriving, surround.addr)), self._first
        new_features = Signal.like(features.write_data, reset_less=True)
        m.d.sync += first.eq(first & ~(self.o.valid & last))
        self._schedule_store(m, prediction_done)
        m.d.comb += [
            *features.write(feature_place.cell[:ring], new_features, feature_valid),
            features.read_addr.eq(address[:ring]),
            surround.stored.eq(feature_valid),
            surround.place.eq(feature_place),
            surround.stall.eq(self.areas.valid),
            self.busy.eq(surround.busy),
            feedback.i.valid.eq(delay_flag(m, surround.done, _ACTIVITY)),
            feedback.last.eq(last),
            feedback.scene.eq(self.scene),
            feedback.enabled.eq(self.enabled),
            feedback.caution.eq(self.control.caution),
            feedback.margin_setting.eq(self.control.margin),
            self.pace.eq(feedback.pace),
        ]

        fetched, site = clocked(m, features.read_data, "fetched"), self._site(m)
        for colour, output in enumerate(self.o.payload):
            states = TwoPortRam(state, cells)
            m.submodules[f"states{colour}"] = states
            old, new = Signal(state, reset_less=True), Signal(state)
            m.d.sync += old.eq(Mux(first, 0, states.read_data.as_value()))
            self._extract_feature(m, colour, old.target.level, new_features[colour])
            blink_held, old_target = self._predict(
                m, fetched[colour], old, new, feedback.i.payload[colour], site
            )
            pending, stores = Signal(state, reset_less=True), Signal(reset_less=True)
            with m.If(prediction_done):
                m.d.sync += [pending.eq(new), stores.eq(~blink_held)]
                m.d.sync += output.unchanged.eq(blink_held | (new.target == old_target) & ~first)
            m.d.comb += [
                states.read_addr.eq(address),
                *states.write(output_cell, pending, self.o.valid & stores),
                states.second_addr.eq(self.targets.addr),
                self.targets.data[colour].eq(states.second_data.target),
                Cat(output.level, output.size, output.black).eq(pending.target),
            ]
        return m

    def _site(self, m: Module) -> _Site:
        """Where the centre of the 3 x 3 lies. The flags are held as long as its features."""
        surround, panel = self._surround, self.panel

        def held(flag: Value) -> Value:
            register = Signal(name="site", reset_less=True)
            with m.If(surround.centre):
                m.d.sync += register.eq(flag)
            return register

        if not panel.lcd.outline:
            return _Site(held(surround.at_edge), C(0), C(1))
        maps = cells_at_edge(panel, self._grid), rim_cells(panel), lit_cells(panel)
        return _Site(*(held(next_flag(m, flags, surround.centre)) for flags in maps))

    def _schedule_store(self, m: Module, prediction_done: Value) -> None:
        """Store a new state in the first clock in which no old state has to be read.

        Reads and writes share a port of the RAM. That port is always free in the last slot of the
        next 3 x 3, so at most one state is ever pending.
        """
        waiting, port_busy = Signal(), self.areas.valid | self._surround.centred
        ready = prediction_done | waiting
        m.d.sync += [self.o.valid.eq(ready & ~port_busy), waiting.eq(ready & port_busy)]

    def _extract_feature(
        self, m: Module, colour: int, predicted_level: Value, feature: Any
    ) -> None:
        """The first pass for one colour, which sets `feature` at _FEATURE.

        `predicted_level` is the sub-area's previous prediction, which arrives at FETCH_CLOCKS. The
        feature's `new_activity` is the activity that this frame's change causes. Its
        `covered_level` is the level up to which the previous frame's prediction counts as right,
        here or next door.
        """
        area, filtered = self.areas.payload[colour], self.filtered.payload[colour]
        # A priority encoder finds the size class. The last assignment wins.
        size = Signal(SIZE_BITS, reset_less=True)
        m.d.sync += size.eq(0)  # a hidden sub-area has no highlight pixels
        for power, bit in enumerate(area.highlight_pixels):
            with m.If(bit):
                m.d.sync += size.eq(power)
        size = delay(m, size, FILTER_CLOCKS - 1)

        black = delay(m, area.black[black_shift(self.panel) :], FILTER_CLOCKS)
        black = Cat(black, C(0, BLACK_BITS))[:BLACK_BITS]
        if self.panel.hdr:
            classes = near_black_classes(
                m, self.panel, area.near_black_count, area.near_black_total
            )
            black = Cat(delay(m, classes, FILTER_CLOCKS - CLASS_CLOCKS), black[-ON_BLACK_BITS:])

        level, on_black = filtered.level[-8:], black[-ON_BLACK_BITS:].any()
        rise = clocked(m, Mux(self._first, 0, level - filtered.previous), "rise")
        fall = clocked(
            m, Mux(on_black, 0, (filtered.previous - level)[FITTED.fall_shift : 8]), "fall"
        )
        rise_shift = clocked(m, saturate(FITTED.full_rise_size - size, SIZE_BITS), "rise_shift")
        without_margin = delay(
            m, predicted_level[-8:] - self._feedback.last_margin, FILTER_CLOCKS - FETCH_CLOCKS
        )
        m.d.sync += [
            feature.highlight.level.eq(clocked(m, filtered.level)),
            feature.highlight.size.eq(clocked(m, size)),
            feature.black.eq(clocked(m, black)),
            feature.held.eq(clocked(m, filtered.held)),
            feature.new_activity.eq(Mux(rise[-1], fall, rise[:8] >> rise_shift)),
            feature.covered_level.eq(
                clocked(m, larger(without_margin, filtered.previous)[:8], "covered_level")
            ),
        ]

    def _predict(
        self, m: Module, feature: Any, old: Any, new: Any, to_feedback: Any, site: _Site
    ) -> tuple[Value, Any]:
        """The second pass for one colour, from the nine features and the `old` state.

        It sets `to_feedback` at _ACTIVITY, and the `new` state at _PREDICTED. It returns, also at
        _PREDICTED, whether a blink is being held, and the old target.
        """
        surround, control, feedback = self._surround, self.control, self._feedback
        bits = self.panel.lcd.bits
        own, previous_state = (
            Signal.like(feature, reset_less=True),
            Signal.like(old, reset_less=True),
        )
        with m.If(surround.centre):
            m.d.sync += [own.eq(feature), previous_state.eq(old)]

        # This flag clears the running maxima, also after a reset, so that they need no reset of
        # their own.
        restart = Signal(init=1)
        m.d.sync += restart.eq(surround.done)

        def largest_around(value: Any) -> Any:
            """The running maximum of `value` over the 3 x 3, which is complete at `done`."""
            maximum = Signal.like(value, name="maximum", reset_less=True)
            candidate = clocked(m, Mux(surround.inside, value, 0), "candidate")
            m.d.sync += maximum.eq(Mux(restart, 0, larger(Value.cast(maximum), candidate)))
            return maximum

        # These terms depend on the centre sub-area alone, and are ready before the 3 x 3 is done.
        # `own` holds its value until after _ESTIMATE.
        level, on_black = own.highlight.level, own.black[-ON_BLACK_BITS:].any()
        capped = feedback.after_cut & (previous_state.activity >= FITTED.activity_after_cut)
        old_activity = clocked(
            m, Mux(capped, FITTED.activity_after_cut, previous_state.activity), "old_activity"
        )
        old_activity = clocked(m, decayed(old_activity, FITTED.fading_shift), "old_activity")
        shared_margin = multiply(m, feedback.margin, (256 - level[-8:])[:9])[8:16]
        less_grain = clocked(m, level[-8:] - FITTED.grain, "less_grain")
        edge_level = clocked(m, Mux(site.at_edge, feedback.highest_level, 0), "edge_level")
        brightest = largest_around(feature.highlight)

        # _ACTIVITY: the terms that depend on the maxima of the 3 x 3.
        activity = larger(old_activity, largest_around(feature.new_activity))
        speed = clocked(m, Mux(control.reach, activity, 0), "speed")
        activity = clocked(m, activity, "activity")
        miss = clocked(
            m,
            Mux(site.at_edge | self._first, 0, less_grain - largest_around(feature.covered_level)),
            "miss",
        )
        miss = saturate(miss, FITTED.largest_miss.bit_length())
        m.d.comb += [
            to_feedback.level.eq(level),
            to_feedback.activity.eq(activity),
            to_feedback.miss.eq(miss),
        ]
        ceiling = clocked(m, larger(brightest.level, edge_level), "ceiling")
        outshone = clocked(m, level < brightest.level[1:], "outshone")
        neighbour_size = clocked(
            m, saturate(brightest.size - FITTED.neighbour_size_drop, SIZE_BITS), "neighbour_size"
        )
        share = clocked(
            m, control.highlights - (FITTED.small_highlight_steps >> brightest.size), "share"
        )

        # _EXTRAPOLATED. The highlight estimate takes until _MOTION in its multiplier.
        share = Mux(on_black, saturate(share, len(control.highlights)), 0)
        if self.panel.lcd.outline:
            share = Mux(site.on_rim, 1 << HIGHLIGHTS_SHIFT, share)
        highlight_estimate = multiply(m, clocked(m, brightest.level), share)[HIGHLIGHTS_SHIFT:]
        extrapolated = clocked(m, level + scaled(speed, FITTED.reach << bits - 8), "extrapolated")
        margin = clocked(m, miss + activity[FITTED.local_shift :], "margin")

        # _MOTION to _PREDICTED: one comparison or addition per clock, for the estimate and the
        # margin.
        motion_estimate = clocked(
            m, smaller(extrapolated, clocked(m, ceiling))[:bits], "motion_estimate"
        )
        margin = clocked(m, margin + shared_margin, "margin")
        estimate = clocked(m, larger(motion_estimate, highlight_estimate), "estimate")
        margin = clocked(m, smaller(margin, feedback.limit)[:8], "margin")
        predicted_level = clocked(m, estimate + margin.shift_left(bits - 8), "predicted_level")

        lit = delay(m, site.lit, _PREDICTED - 1) if self.panel.lcd.outline else site.lit
        size = Mux(outshone, neighbour_size, own.highlight.size)
        m.d.comb += [
            new.target.level.eq(clocked(m, or_zero(lit, saturate(predicted_level, bits)))),
            new.target.size.eq(delay(m, size, _PREDICTED - _ACTIVITY)),
            new.target.black.eq(delay(m, own.black, _PREDICTED)),
            new.activity.eq(delay(m, activity, _PREDICTED - _ACTIVITY)),
        ]
        return delay(m, own.held, _PREDICTED), delay(m, previous_state.target, _PREDICTED)
