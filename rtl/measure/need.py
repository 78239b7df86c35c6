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
from ..ports import SCENE, needs_flow, steady_flow, sub_area_flow
from ..stage import Stage, Tap
from .scene import VOTE, Scene
from .surround import FETCH_CLOCKS, Surround, place

# Clocks from a sub-area's arrival until its old state is there, its level is compared with that,
# the change is known, the change's size, the decisions, the new state, and the steady level.
_STATE = FETCH_CLOCKS
_COMPARED = _STATE + 1
_CHANGE = _COMPARED + 1
_SIZE = _CHANGE + 1
_DECIDED = _SIZE + 1
_UPDATED = _DECIDED + 1
STEADY_CLOCKS = _UPDATED + 1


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
            "steady": Out(steady_flow(panel)),
            "o": Out(needs_flow(panel)),
            "scene": Out(SCENE),
            "walking": Out(1),
        }
        super().__init__(panel, members)

    def taps(self) -> dict[str, Tap]:
        return {"need": Tap(self.o, self._grid.cells)}

    def elaborate(self, platform: Any) -> Module:
        m, control, cells = Module(), self.control, self._grid.cells
        # `left` counts the frames of a wait in the dark while `waits` is set, else of the flood.
        state = {"fine": self.panel.lcd.bits + SMOOTHING_BITS, "left": FRAMES_BITS}
        state |= dict.fromkeys(("waits", "blinks", "speck"), 1)
        layout = data.ArrayLayout(data.StructLayout(state), self.panel.colours)
        m.submodules.states = states = Ram(layout, cells)
        m.submodules.surround = surround = self._surround
        m.submodules.scene = scene = Scene(cells)

        fetched, new = Signal(layout, reset_less=True), Signal(layout, reset_less=True)
        m.d.sync += fetched.eq(Mux(scene.first, 0, states.read_data.as_value()))
        areas = delay(m, self.i.payload, _STATE)
        colours = zip(areas, fetched, new, self.steady.payload, strict=True)
        votes = [self._update(m, scene, *colour) for colour in colours]

        cell, last = count(m, self.i.valid, cells, "cell")
        _, row_ends = count(m, self.i.valid, self._grid.x.cells, "column")
        updated, where = delay_flag(m, self.i.valid, _UPDATED), delay(m, self.place, _UPDATED)
        m.d.sync += self.steady.valid.eq(updated)
        m.d.comb += [
            self.place.eq(Cat(cell, row_ends, last)),
            states.read_addr.eq(clocked(m, Mux(self.i.valid, cell, surround.addr))),
            *states.write(where.cell, new, updated),
            surround.stored.eq(updated),
            surround.place.eq(where),
            surround.wait.eq(self.i.valid),
            self.walking.eq(surround.walking),
            scene.votes.valid.eq(updated),
            scene.votes.payload.eq(clocked(m, reduce(or_, votes))),
            scene.last.eq(where.last),
            scene.cut_count.eq(control.cut_count),
            self.scene.eq(scene.o),
            control.age.eq(scene.o.age),
        ]
        self._hand_on(m, clocked(m, states.read_data, "walked"))
        return m

    def _update(self, m: Module, scene: Scene, area: Any, old: Any, new: Any, steady: Any) -> Value:
        """One colour, from _STATE to _UPDATED. Returns its VOTE, at _DECIDED."""
        control, before = self.control, old.fine[SMOOTHING_BITS:]
        difference = clocked(m, area.level.shift_left(SMOOTHING_BITS) - old.fine, "difference")
        waited, blinked, counted = (
            clocked(m, field) for field in (old.waits, old.blinks, old.left)
        )
        leapt = clocked(m, before.shift_left(LEAP_BITS) < area.level, "leapt")
        bits = blink_bits(self.panel)
        dropped = clocked(m, area.level.shift_left(bits) < before, "dropped")
        returned = clocked(m, before.shift_left(bits) < area.level, "returned")

        still_dark = Mux(blinked, dropped, ~returned)
        begins = ~waited & dropped & clocked(m, control.blink != 0)
        waits = begins | waited & still_dark & (counted != 0)
        kept = clocked(m, waits & blinked, "kept")
        change = clocked(m, Mux(waits & blinked, 0, difference), "change")
        blinks = clocked(m, Mux(waited & ~waits, ~still_dark, blinked), "blinks")
        run_down = Mux((counted == 0) | waited & ~waits, 0, counted - 1)
        left = clocked(m, Mux(begins, control.blink - 1, run_down)[:FRAMES_BITS], "left")
        waits = clocked(m, waits, "waits")

        size = clocked(m, abs(change)[SMOOTHING_BITS:][: len(before)], "size")
        rises, falls = clocked(m, change > 0, "rises"), clocked(m, change < 0, "falls")
        # Rounding the step away from zero lets the level arrive exactly.
        step = clocked(m, change + Mux(change < 0, 0, (1 << SMOOTHING_BITS) - 1), "step")

        moves = clocked(m, size >= control.noise, "moves")
        eager = control.eager | scene.brightens | delay(m, leapt, _SIZE - _COMPARED)
        at_once = clocked(m, rises & eager | scene.first, "at_once")
        fine = delay(m, old.fine, _SIZE - _STATE)
        smoothed = clocked(m, fine + step.shift_right(SMOOTHING_BITS), "smoothed")
        reached = delay(m, area.level, _DECIDED - _STATE).shift_left(SMOOTHING_BITS)
        by_twice_noise = step[SMOOTHING_BITS + 1 :][: len(before)] >= control.noise
        jumped = clocked(m, rises & by_twice_noise & ~clocked(m, waits), "jumped")
        vote = Signal(VOTE)
        m.d.comb += [
            vote.cuts.eq(clocked(m, size >= control.cut_step)),
            vote.kept.eq(delay(m, kept, _DECIDED - _CHANGE)),
            vote.moves.eq(moves),
            vote.rises.eq(clocked(m, rises)),
            vote.falls.eq(clocked(m, falls)),
        ]

        level, last = (
            round_off(it, SMOOTHING_BITS)[: len(before)]
            for it in (new.fine, delay(m, fine, _UPDATED - _SIZE))
        )
        m.d.sync += [
            new.fine.eq(Mux((moves | at_once) & ~vote.kept, reached, smoothed)),
            new.left.eq(Mux(jumped, control.guard, delay(m, left, _DECIDED - _CHANGE))),
            new.waits.eq(delay(m, waits, _DECIDED - _CHANGE)),
            new.blinks.eq(delay(m, blinks, _DECIDED - _CHANGE)),
            new.speck.eq(delay(m, area.peak < control.guard_pixels, _DECIDED - _STATE)),
            steady.level.eq(level),
            steady.before.eq(last[-8:]),
            steady.kept.eq(delay(m, kept, _UPDATED - _CHANGE)),
        ]
        return vote.as_value()

    def _hand_on(self, m: Module, states: Any) -> None:
        """Put together the needs from the states that the surround reads."""
        surround, floods = self._surround, Signal()
        # The scene changes while the last rows are still to be handed on.
        with m.If(self.i.valid):
            m.d.sync += floods.eq(self.scene.age >= self.control.guard)
        for state, needs in zip(states, self.o.payload, strict=True):
            level = round_off(state.fine, SMOOTHING_BITS)[: len(needs.level)]
            is_fresh = (state.left != 0) & ~state.waits & ~state.speck
            candidate = Signal.like(needs.level, name="candidate")
            m.d.sync += [
                candidate.eq(Mux(surround.inside & floods & is_fresh, level, 0)),
                needs.flood.eq(Mux(surround.done, 0, larger(needs.flood, candidate))),
            ]
            with m.If(surround.centre):
                m.d.sync += needs.level.eq(level)
        m.d.comb += self.o.valid.eq(surround.done)
