# amaranth: UnusedElaboratable=no
"""What each sub-area may need in the next frame. docs/theory/motion.md explains the method."""

from typing import Any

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
from ..lib.ram import Ram, TwoPortRam
from ..ports import PACE, SCENE, problem, problem_flow, problem_store, steady_flow, sub_area_flow
from ..stage import Stage, Tap
from .feedback import Feedback, faded
from .near_black import CLASS_CLOCKS, shade_classes
from .need import STEADY_CLOCKS
from .surround import FETCH_CLOCKS, Surround, place

# Clocks from a sub-area's arrival until its change is known, and until its note is written.
_CHANGED = STEADY_CLOCKS + 1
_NOTED = _CHANGED + 1

# Clocks from its 3 x 3 being done until the activity is there, the level lifted by that, the level
# that may be reached, the estimate, and the estimate with its margin.
_ACTIVITY = 1
_LIFTED = _ACTIVITY + 1
_REACHED = _LIFTED + 1
_ESTIMATE = _REACHED + 1
_EXPECTED = _ESTIMATE + 2

_NOTED_ROWS = 5
"""Three are read and one is written, and uneven rows can put the reading a row behind."""


class Prediction(Stage):
    """Notes each sub-area as it arrives, and predicts it once its neighbours are noted too.

    Members
    -------
    areas : what goes into the need stage. `place`, `steady` and `scene` are what that makes of it.
    enabled : the solver lights the picture.
    pace : for the last whole frame.
    walking : there are sub-areas to predict.
    problems : the solver reads here what has been stored. `o` tells it of each sub-area.
    """

    spec = PREDICTION_STAGE

    def __init__(self, panel: Panel) -> None:
        self._grid = sub_area_grid(panel)
        self._surround, self._feedback = Surround(self._grid), Feedback(panel)
        self._first = Signal(init=1)  # the first frame has no history, and no changes or misses
        self.line_clocks = self._surround.line_clocks
        self.tail = _NOTED + self._surround.tail + _EXPECTED + 3
        members = {
            "areas": In(sub_area_flow(panel)),
            "place": In(place(self._grid)),
            "steady": In(steady_flow(panel)),
            "scene": In(SCENE),
            "enabled": In(1),
            "pace": Out(PACE),
            "walking": Out(1),
            "o": Out(problem_flow(panel)),
            "problems": In(problem_store(panel)),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"prediction": Tap(self.o, self._grid.cells)}

    def elaborate(self, platform: Any) -> Module:
        m, bits, cells = Module(), self.panel.lcd.bits, self._grid.cells
        state = data.StructLayout({"problem": problem(self.panel), "activity": 8})
        peak = data.StructLayout({"size": SIZE_BITS, "level": bits})  # compared whole
        note = data.StructLayout(
            {"peak": peak, "black": black_bits(self.panel), "kept": 1, "stir": 8, "foreseen": 8}
        )
        ring = ceil_log2(min(_NOTED_ROWS * self._grid.x.cells, cells))
        m.submodules.notes = notes = Ram(data.ArrayLayout(note, self.panel.colours), 1 << ring)
        m.submodules.surround = surround = self._surround
        m.submodules.feedback = feedback = self._feedback

        arriving, noting = self.place.cell, delay(m, self.place, _NOTED)
        noted = delay_flag(m, self.steady.valid, _NOTED - STEADY_CLOCKS)
        predicted = delay_flag(m, surround.done, _EXPECTED)
        leaving, last = count(m, self.o.valid, cells, "leaving")
        address, first = clocked(m, Mux(self.areas.valid, arriving, surround.addr)), self._first
        written = Signal.like(notes.write_data, reset_less=True)
        m.d.sync += first.eq(first & ~(self.o.valid & last))
        self._leave(m, predicted)
        m.d.comb += [
            *notes.write(noting.cell[:ring], written, noted),
            notes.read_addr.eq(address[:ring]),
            surround.stored.eq(noted),
            surround.place.eq(noting),
            surround.wait.eq(self.areas.valid),
            self.walking.eq(surround.walking),
            feedback.i.valid.eq(delay_flag(m, surround.done, _ACTIVITY)),
            feedback.last.eq(last),
            feedback.scene.eq(self.scene),
            feedback.enabled.eq(self.enabled),
            feedback.caution.eq(self.control.caution),
            feedback.most.eq(self.control.margin),
            self.pace.eq(feedback.pace),
        ]

        fetched = clocked(m, notes.read_data, "fetched")
        for colour, told in enumerate(self.o.payload):
            states = TwoPortRam(state, cells)
            m.submodules[f"states{colour}"] = states
            old, new = Signal(state, reset_less=True), Signal(state)
            m.d.sync += old.eq(Mux(first, 0, states.read_data.as_value()))
            self._note(m, colour, old.problem.level, written[colour])
            blinks, was = self._predict(m, fetched[colour], old, new, feedback.i.payload[colour])
            held, renews = Signal(state, reset_less=True), Signal(reset_less=True)
            with m.If(predicted):
                m.d.sync += [held.eq(new), renews.eq(~blinks)]
                m.d.sync += told.kept.eq(blinks | (new.problem == was) & ~first)
            m.d.comb += [
                states.read_addr.eq(address),
                *states.write(leaving, held, self.o.valid & renews),
                states.second_addr.eq(self.problems.addr),
                self.problems.data[colour].eq(states.second_data.problem),
                Cat(told.level, told.size, told.black).eq(held.problem),
            ]
        return m

    def _leave(self, m: Module, predicted: Value) -> None:
        """Store a new state in the first clock in which no old one has to be read.

        The last slot of the next 3 x 3 is such a clock, so no more than one state is waiting.
        """
        waits, taken = Signal(), self.areas.valid | self._surround.centred
        ready = predicted | waits
        m.d.sync += [self.o.valid.eq(ready & ~taken), waits.eq(ready & taken)]

    def _note(self, m: Module, colour: int, expected: Value, note: Any) -> None:
        """What a sub-area tells its neighbours, at _NOTED.

        `expected` is its last prediction, at FETCH_CLOCKS. The note's `stir` is the activity that
        its change gives, and `foreseen` the level that would be no miss.
        """
        area, steady = self.areas.payload[colour], self.steady.payload[colour]
        size = Signal(SIZE_BITS, reset_less=True)
        for power, bit in enumerate(area.peak):
            with m.If(bit):
                m.d.sync += size.eq(power)
        size = delay(m, size, STEADY_CLOCKS - 1)

        black = delay(m, area.black[black_shift(self.panel) :], STEADY_CLOCKS)
        black = Cat(black, C(0, BLACK_BITS))[:BLACK_BITS]
        if self.panel.hdr:
            shade = shade_classes(m, self.panel, area.shaded, area.shade_total)
            black = Cat(delay(m, shade, STEADY_CLOCKS - CLASS_CLOCKS), black[-ON_BLACK_BITS:])

        level, on_black = steady.level[-8:], black[-ON_BLACK_BITS:].any()
        rise = clocked(m, Mux(self._first, 0, level - steady.before), "rise")
        fall = clocked(m, Mux(on_black, 0, (steady.before - level)[FITTED.fall_shift : 8]), "fall")
        smallness = clocked(m, saturate(FITTED.broad_size - size, SIZE_BITS), "smallness")
        bare = delay(m, expected[-8:] - self._feedback.last_margin, STEADY_CLOCKS - FETCH_CLOCKS)
        m.d.sync += [
            note.peak.level.eq(clocked(m, steady.level)),
            note.peak.size.eq(clocked(m, size)),
            note.black.eq(clocked(m, black)),
            note.kept.eq(clocked(m, steady.kept)),
            note.stir.eq(Mux(rise[-1], fall, rise[:8] >> smallness)),
            note.foreseen.eq(clocked(m, larger(bare, steady.before)[:8], "foreseen")),
        ]

    def _predict(self, m: Module, note: Any, old: Any, new: Any, found: Any) -> tuple[Value, Any]:
        """From the nine notes and the old state to what is `found`, and at _EXPECTED the new state.

        Returns, for that clock, whether this is the dark of a blink, and the old problem.
        """
        surround, control, feedback = self._surround, self.control, self._feedback
        bits = self.panel.lcd.bits
        own, was = Signal.like(note, reset_less=True), Signal.like(old, reset_less=True)
        at_edge = Signal(reset_less=True)
        with m.If(surround.centre):
            m.d.sync += [own.eq(note), was.eq(old), at_edge.eq(surround.at_edge)]

        # One flag clears the maxima, also after a reset, so that the reset need not reach them all.
        afresh = Signal(init=1)
        m.d.sync += afresh.eq(surround.done)

        def around(value: Any) -> Any:
            most = Signal.like(value, name="most", reset_less=True)
            offered = clocked(m, Mux(surround.inside, value, 0), "offered")
            m.d.sync += most.eq(Mux(afresh, 0, larger(Value.cast(most), offered)))
            return most

        # These are ready before the 3 x 3 is, and `own` stays until after _ESTIMATE.
        level, on_black = own.peak.level, own.black[-ON_BLACK_BITS:].any()
        capped = feedback.after_cut & (was.activity >= FITTED.activity_after_cut)
        lasting = clocked(m, Mux(capped, FITTED.activity_after_cut, was.activity), "lasting")
        lasting = clocked(m, faded(lasting, FITTED.fading_shift), "lasting")
        common = multiply(m, feedback.margin, (256 - level[-8:])[:9])[8:16]
        beyond_grain = clocked(m, level[-8:] - FITTED.grain, "beyond_grain")
        beyond_edge = clocked(m, Mux(at_edge, feedback.highest, 0), "beyond_edge")
        brightest = around(note.peak)

        activity = larger(lasting, around(note.stir))
        reaching = clocked(m, Mux(control.reach, activity, 0), "reaching")
        activity = clocked(m, activity, "activity")
        miss = clocked(
            m, Mux(at_edge | self._first, 0, beyond_grain - around(note.foreseen)), "miss"
        )
        miss = saturate(miss, FITTED.largest_miss.bit_length())
        m.d.comb += [found.level.eq(level), found.activity.eq(activity), found.miss.eq(miss)]
        ceiling = clocked(m, larger(brightest.level, beyond_edge), "ceiling")
        outshone = clocked(m, level < brightest.level[1:], "outshone")
        weaker = clocked(m, saturate(brightest.size - FITTED.beside_size, SIZE_BITS), "weaker")
        share = clocked(m, control.highlights - (FITTED.speck_steps >> brightest.size), "share")

        share = Mux(on_black, saturate(share, len(control.highlights)), 0)
        beside = multiply(m, clocked(m, brightest.level), share)[HIGHLIGHTS_SHIFT:]
        lifted = clocked(m, level + scaled(reaching, FITTED.reach << bits - 8), "lifted")
        margin = clocked(m, miss + activity[FITTED.local_shift :], "margin")

        reached = clocked(m, smaller(lifted, clocked(m, ceiling))[:bits], "reached")
        margin = clocked(m, margin + common, "margin")
        estimate = clocked(m, larger(reached, beside), "estimate")
        margin = clocked(m, smaller(margin, feedback.limit)[:8], "margin")
        expected = clocked(m, estimate + margin.shift_left(bits - 8), "expected")

        size = Mux(outshone, weaker, own.peak.size)
        m.d.comb += [
            new.problem.level.eq(clocked(m, saturate(expected, bits))),
            new.problem.size.eq(delay(m, size, _EXPECTED - _ACTIVITY)),
            new.problem.black.eq(delay(m, own.black, _EXPECTED)),
            new.activity.eq(delay(m, activity, _EXPECTED - _ACTIVITY)),
        ]
        return delay(m, own.kept, _EXPECTED), delay(m, was.problem, _EXPECTED)
