# amaranth: UnusedElaboratable=no
"""What each sub-area needs: its level less noise and blinks, and a flood around new light."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.decide.patterns import pattern_plan
from ...spec.grid import sub_area_grid
from ...spec.measure.need import FRAMES_BITS, LEAP_BITS, NEED_STAGE, SMOOTHING_BITS, blink_bits
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, larger, round_off
from ..lib.ram import Ram
from ..ports import SCENE, filtered_flow, needs_flow, sub_area_flow
from ..stage import Stage, Tap
from .scene import VOTE, Scene
from .surround import FETCH_CLOCKS, Surround, place

# Clocks from a sub-area's arrival until its old state is there, its level is compared with that,
# the change is known, the change's size, the decisions, the new state, and the steady level.
_STATE = FETCH_CLOCKS
_COMPARED = _STATE + 1
_CHANGE = _COMPARED + 1
_MAGNITUDE = _CHANGE + 1
_DECIDED = _MAGNITUDE + 1
_UPDATED = _DECIDED + 1
FILTER_CLOCKS = _UPDATED + 1


class Need(Stage):
    """Updates each sub-area's state as it arrives, and then hands it on at the patterns' pace.

    The RAM of states is the queue between the two: a row is handed on once the next has arrived.

    Members
    -------
    place : of the sub-area on `i`, for the prediction.
    steady : for the prediction, STEADY_CLOCKS after `i`.
    o : each sub-area's needs, at least a pattern's period apart.
    scene : the last whole frame.
    walking : there are sub-areas to hand on.
    """

    spec = NEED_STAGE

    def __init__(self, panel: Panel) -> None:
        self._grid = sub_area_grid(panel)
        self._surround = Surround(self._grid, pattern_plan(panel).kernel.period)
        self.line_clocks, self.tail = self._surround.line_clocks, _UPDATED + self._surround.tail
        members = {
            "i": In(sub_area_flow(panel)),
            "place": Out(place(self._grid)),
            "filtered": Out(filtered_flow(panel)),
            "o": Out(needs_flow(panel)),
            "scene": Out(SCENE),
            "busy": Out(1),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"need": Tap(self.o, self._grid.cells)}

    def elaborate(self, platform: Any) -> Module:
        m, control, cells = Module(), self.control, self._grid.cells
        # `left` counts the frames of a wait in the dark while `waits` is set, else of the flood.
        state = {"fine": self.panel.lcd.bits + SMOOTHING_BITS, "frames_left": FRAMES_BITS}
        state |= dict.fromkeys(("waiting", "blinking", "small_highlight"), 1)
        layout = data.ArrayLayout(data.StructLayout(state), self.panel.colours)
        m.submodules.states = states = Ram(layout, cells)
        m.submodules.surround = surround = self._surround
        m.submodules.scene = scene = Scene(cells)

        fetched, new = Signal(layout, reset_less=True), Signal(layout, reset_less=True)
        m.d.sync += fetched.eq(Mux(scene.first, 0, states.read_data.as_value()))
        areas = delay(m, self.i.payload, _STATE)
        colours = zip(areas, fetched, new, self.filtered.payload, strict=True)
        votes = [self._update(m, scene, *colour) for colour in colours]

        cell, last = count(m, self.i.valid, cells, "cell")
        _, row_ends = count(m, self.i.valid, self._grid.x.cells, "column")
        updated, where = delay_flag(m, self.i.valid, _UPDATED), delay(m, self.place, _UPDATED)
        m.d.sync += self.filtered.valid.eq(updated)
        m.d.comb += [
            self.place.eq(Cat(cell, row_ends, last)),
            states.read_addr.eq(clocked(m, Mux(self.i.valid, cell, surround.addr))),
            *states.write(where.cell, new, updated),
            surround.stored.eq(updated),
            surround.place.eq(where),
            surround.stall.eq(self.i.valid),
            self.busy.eq(surround.busy),
            scene.votes.valid.eq(updated),
            scene.votes.payload.eq(clocked(m, reduce(or_, votes))),
            scene.last.eq(where.last),
            scene.cut_count.eq(control.cut_count),
            self.scene.eq(scene.o),
            control.age.eq(scene.o.age),
        ]
        self._output_needs(m, clocked(m, states.read_data, "walked"))
        return m

    def _update(
        self, m: Module, scene: Scene, area: Any, old: Any, new: Any, filtered: Any
    ) -> Value:
        """One colour, from _STATE to _UPDATED. Returns its VOTE, at _DECIDED."""
        control, old_level = self.control, old.fine[SMOOTHING_BITS:]
        difference = clocked(m, area.level.shift_left(SMOOTHING_BITS) - old.fine, "difference")
        was_waiting, was_blinking, old_frames_left = (
            clocked(m, field) for field in (old.waiting, old.blinking, old.frames_left)
        )
        leapt = clocked(m, old_level.shift_left(LEAP_BITS) < area.level, "leapt")
        bits = blink_bits(self.panel)
        dropped = clocked(m, area.level.shift_left(bits) < old_level, "dropped")
        returned = clocked(m, old_level.shift_left(bits) < area.level, "returned")

        still_dark = Mux(was_blinking, dropped, ~returned)
        wait_begins = ~was_waiting & dropped & clocked(m, control.blink != 0)
        waiting = wait_begins | was_waiting & still_dark & (old_frames_left != 0)
        held = clocked(m, waiting & was_blinking, "held")
        change = clocked(m, Mux(waiting & was_blinking, 0, difference), "change")
        blinking = clocked(m, Mux(was_waiting & ~waiting, ~still_dark, was_blinking), "blinking")
        counted_down = Mux((old_frames_left == 0) | was_waiting & ~waiting, 0, old_frames_left - 1)
        frames_left = clocked(
            m, Mux(wait_begins, control.blink - 1, counted_down)[:FRAMES_BITS], "frames_left"
        )
        waiting = clocked(m, waiting, "waiting")

        magnitude = clocked(m, abs(change)[SMOOTHING_BITS:][: len(old_level)], "magnitude")
        rises, falls = clocked(m, change > 0, "rises"), clocked(m, change < 0, "falls")
        # Rounding the step away from zero lets the level arrive exactly.
        step = clocked(m, change + Mux(change < 0, 0, (1 << SMOOTHING_BITS) - 1), "step")

        moves = clocked(m, magnitude >= control.noise, "moves")
        eager = control.eager | scene.brightens | delay(m, leapt, _MAGNITUDE - _COMPARED)
        at_once = clocked(m, rises & eager | scene.first, "at_once")
        fine = delay(m, old.fine, _MAGNITUDE - _STATE)
        smoothed = clocked(m, fine + step.shift_right(SMOOTHING_BITS), "smoothed")
        measured = delay(m, area.level, _DECIDED - _STATE).shift_left(SMOOTHING_BITS)
        by_twice_noise = step[SMOOTHING_BITS + 1 :][: len(old_level)] >= control.noise
        jumped = clocked(m, rises & by_twice_noise & ~clocked(m, waiting), "jumped")
        vote = Signal(VOTE)
        m.d.comb += [
            vote.cuts.eq(clocked(m, magnitude >= control.cut_step)),
            vote.held.eq(delay(m, held, _DECIDED - _CHANGE)),
            vote.moves.eq(moves),
            vote.rises.eq(clocked(m, rises)),
            vote.falls.eq(clocked(m, falls)),
        ]

        level, previous = (
            round_off(it, SMOOTHING_BITS)[: len(old_level)]
            for it in (new.fine, delay(m, fine, _UPDATED - _MAGNITUDE))
        )
        m.d.sync += [
            new.fine.eq(Mux((moves | at_once) & ~vote.held, measured, smoothed)),
            new.frames_left.eq(
                Mux(jumped, control.guard, delay(m, frames_left, _DECIDED - _CHANGE))
            ),
            new.waiting.eq(delay(m, waiting, _DECIDED - _CHANGE)),
            new.blinking.eq(delay(m, blinking, _DECIDED - _CHANGE)),
            new.small_highlight.eq(
                delay(m, area.highlight_pixels < control.guard_pixels, _DECIDED - _STATE)
            ),
            filtered.level.eq(level),
            filtered.previous.eq(previous[-8:]),
            filtered.held.eq(delay(m, held, _UPDATED - _CHANGE)),
        ]
        return vote.as_value()

    def _output_needs(self, m: Module, states: Any) -> None:
        """Put together the needs from the states that the surround reads."""
        surround, flood_enabled = self._surround, Signal()
        # The scene changes while the last rows are still to be handed on.
        with m.If(self.i.valid):
            m.d.sync += flood_enabled.eq(self.scene.age >= self.control.guard)
        for state, needs in zip(states, self.o.payload, strict=True):
            level = round_off(state.fine, SMOOTHING_BITS)[: len(needs.level)]
            flood_source = (state.frames_left != 0) & ~state.waiting & ~state.small_highlight
            candidate = Signal.like(needs.level, name="candidate")
            m.d.sync += [
                candidate.eq(Mux(surround.inside & flood_enabled & flood_source, level, 0)),
                needs.flood.eq(Mux(surround.done, 0, larger(needs.flood, candidate))),
            ]
            with m.If(surround.centre):
                m.d.sync += needs.level.eq(level)
        m.d.comb += self.o.valid.eq(surround.done)
