# amaranth: UnusedElaboratable=no
"""The level filter, whose rules golden_model/measure/need.py explains."""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ...spec.decide.patterns import pattern_plan
from ...spec.grid import sub_area_grid
from ...spec.measure.need import (
    FRAMES_BITS,
    LEAP_BITS,
    NEED_STAGE,
    SMOOTHING_BITS,
    blink_bits,
    voters,
)
from ...spec.panel import Panel
from ..lib.pipeline import clocked, count, delay, delay_flag, larger, round_off
from ..lib.ram import Ram
from ..ports import SCENE, filtered_flow, needs_flow, sub_area_flow
from ..stage import Stage, Tap
from .scene import VOTE, Scene
from .surround import FETCH_CLOCKS, Surround, place

# Clocks from a sub-area's arrival on `i` until each of these is in its register.
_STATE = FETCH_CLOCKS  # its old state, from the RAM
_COMPARED = _STATE + 1  # the new level compared with the old: difference, leap, drop and return
_CHANGE = _COMPARED + 1  # the blink's state, and the change of level, which is 0 if held
_MAGNITUDE = _CHANGE + 1  # the change's magnitude and sign, and the smoothing step
_DECIDED = _MAGNITUDE + 1  # the comparisons with the thresholds, and the smoothed level
_UPDATED = _DECIDED + 1  # the new state, to be written back
FILTER_CLOCKS = _UPDATED + 1  # the filtered level, rounded to a code


class Need(Stage):
    """Filters each sub-area's level as it arrives, and later outputs it with its highlight flood.

    The flood depends on a sub-area's eight neighbours, and the pattern stage takes sub-areas more
    slowly than they can arrive. The RAM of states therefore also serves as a queue, from which a
    row is read out once the row below it has arrived.

    Members
    -------
    i : In(sub_area_flow(panel))
        The statistics of each sub-area, at up to one per clock.
    place : Out(place(grid))
        The position of the sub-area on `i`, for the predictor.
    filtered : Out(filtered_flow(panel))
        The filtered level, for the predictor, FILTER_CLOCKS after `i`.
    o : Out(needs_flow(panel))
        Each sub-area's filtered level and flood, at least one period of the patterns' kernel apart.
    scene : Out(SCENE)
        The summary of the last whole frame.
    busy : Out(1)
        Status: high while rows of sub-areas are waiting for `o`, or are being read out.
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
        # `fine` is the filtered level with its fraction bits. `frames_left` times the wait for a
        # blink to end while `waiting` is set, and otherwise times the flood.
        state = {"fine": self.panel.lcd.bits + SMOOTHING_BITS, "frames_left": FRAMES_BITS}
        state |= dict.fromkeys(("waiting", "blinking", "small_highlight"), 1)
        layout = data.ArrayLayout(data.StructLayout(state), self.panel.colours)
        m.submodules.states = states = Ram(layout, cells)
        m.submodules.surround = surround = self._surround
        m.submodules.scene = scene = Scene(cells, voters(self.panel))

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
            # An arriving sub-area cannot wait, so it takes the read port and stalls the readout.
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
        """One colour's pipeline from _STATE to FILTER_CLOCKS. Returns its VOTE, at _DECIDED."""
        control, old_level = self.control, old.fine[SMOOTHING_BITS:]
        # _COMPARED: all the comparisons of the new level with the old run in parallel.
        difference = clocked(m, area.level.shift_left(SMOOTHING_BITS) - old.fine, "difference")
        was_waiting, was_blinking, old_frames_left = (
            clocked(m, field) for field in (old.waiting, old.blinking, old.frames_left)
        )
        leapt = clocked(m, old_level.shift_left(LEAP_BITS) < area.level, "leapt")
        bits = blink_bits(self.panel)
        dropped = clocked(m, area.level.shift_left(bits) < old_level, "dropped")
        returned = clocked(m, old_level.shift_left(bits) < area.level, "returned")

        # _CHANGE: advance the blink's state machine and the timer.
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

        # _MAGNITUDE: the thresholds apply to the change in whole codes, without its sign.
        magnitude = clocked(m, abs(change)[SMOOTHING_BITS:][: len(old_level)], "magnitude")
        rises, falls = clocked(m, change > 0, "rises"), clocked(m, change < 0, "falls")
        # Rounding the step away from zero lets the level arrive exactly.
        step = clocked(m, change + Mux(change < 0, 0, (1 << SMOOTHING_BITS) - 1), "step")

        # _DECIDED: both candidates for the new level are ready, and so is the choice between them.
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

        # _UPDATED, and a clock later the outputs for the predictor.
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
        """Form `o` from the nine states that `surround` reads for each sub-area."""
        surround, flood_enabled = self._surround, Signal()
        # This is latched, because `scene` changes while the frame's last rows are still queued.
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
