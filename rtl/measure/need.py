# amaranth: UnusedElaboratable=no
"""What each sub-area needs: its level with the noise taken out, and a guard around new light."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...golden_model.description.decide.patterns import pattern_plan
from ...golden_model.description.grid import sub_area_grid
from ...golden_model.description.measure.need import FRAMES_BITS, SMOOTHING_BITS, need_block
from ...golden_model.description.panel import Panel
from ..lib.pipeline import count, delay, delay_flag, hold, round_off
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import needs_flow, sub_area_flow
from ..stage import Stage, Tap
from .surround import Surround

_READ = 2 + READ_CLOCKS  # clocks from a sub-area's arrival to its state
_UPDATED = _READ + 4


class Need(Stage):
    """Updates each sub-area's state as it arrives, and then hands it on at the patterns' pace.

    The RAM of states is the queue between the two: a row is handed on once the next has arrived.

    Members
    -------
    steady : `i` with the noise taken out of its levels.
    o : each sub-area's needs, at least a pattern's period apart.
    age : frames measured since the last scene cut. The first frame is one.
    """

    def __init__(self, panel: Panel) -> None:
        grid = self._grid = sub_area_grid(panel)
        self._surround = Surround(panel, pattern_plan(panel).stencil.period)
        rows, row_clocks = grid.y.cells, self._surround.row_clocks
        self.line_clocks = -(-rows * row_clocks // grid.y.pixels)
        # When row r arrives, row r - 1 and all below it are still to do.
        lines_left = grid.y.pixels - np.cumsum(grid.y.sizes)
        backlog = np.minimum(rows - np.arange(rows) + 1, rows) * row_clocks
        self.tail = (
            int((backlog - lines_left * self.line_clocks).max()) + _UPDATED + Surround.latency
        )
        members = {
            "i": In(sub_area_flow(panel)),
            "steady": Out(sub_area_flow(panel)),
            "o": Out(needs_flow(panel)),
            "age": Out(FRAMES_BITS),
        }
        super().__init__(panel, need_block(panel), members)

    def taps(self) -> dict[str, Tap]:
        return {"need": Tap(self.o, self._grid.cells)}

    def elaborate(self, platform: Any) -> Module:
        m, control, grid = Module(), self.control, self._grid
        state = data.StructLayout(
            {"fine": self.panel.lcd.bits + SMOOTHING_BITS, "hold": FRAMES_BITS, "broad": 1}
        )
        m.submodules.states = states = Ram(data.ArrayLayout(state, self.panel.colours), grid.cells)
        m.submodules.surround = surround = self._surround
        cell, last_cell = count(m, self.i.valid, grid.cells, "cell")
        updated = delay_flag(m, self.i.valid, _UPDATED)
        frame_ends = delay_flag(m, self.i.valid & last_cell, _UPDATED)

        first, new = Signal(init=1), Signal.like(states.read_data, reset_less=True)
        areas = delay(m, self.i.payload, _READ)
        old = hold(m, states.read_data, "old")
        changed = [self._update(m, first, *each) for each in zip(areas, old, new, strict=True)]

        changes, cut = Signal(range(grid.cells + 1)), Signal()
        m.d.sync += [
            changes.eq(changes + (updated & Cat(changed).any())),
            cut.eq(first | (changes > control.cut_count)),
        ]
        with m.If(delay_flag(m, frame_ends, 2)):
            m.d.sync += [first.eq(0), changes.eq(0)]
            m.d.sync += self.age.eq(Mux(cut, 0, self.age + ~self.age.all()))
        with m.If(self.i.valid):
            m.d.sync += surround.calm.eq(self.age >= control.guard)

        m.d.sync += [
            self.steady.payload.eq(delay(m, areas, _UPDATED - _READ)),
            self.steady.valid.eq(updated),
        ]
        for steady, kept, stored, seen in zip(
            self.steady.payload, new, states.read_data, surround.data, strict=True
        ):
            m.d.sync += [
                steady.level.eq(round_off(kept.fine, SMOOTHING_BITS)),
                seen.level.eq(round_off(stored.fine, SMOOTHING_BITS)),
                seen.fresh.eq(stored.hold != 0),
                seen.broad.eq((stored.hold != 0) & stored.broad),
            ]
        m.d.comb += [
            states.read_addr.eq(hold(m, Mux(self.i.valid, cell, surround.addr))),
            *states.write(delay(m, cell, _UPDATED), new, updated),
            surround.stored.eq(updated),
            surround.wait.eq(self.i.valid),
            control.age.eq(self.age),
        ]
        connect(m, surround.o, flipped(self.o))
        return m

    def _update(self, m: Module, first: Value, area: Any, old: Any, new: Any) -> Value:
        """Four clocks from one colour's old state to its new. Returns its vote for a cut."""
        control, target = self.control, area.level.shift_left(SMOOTHING_BITS)
        fine, held = Mux(first, 0, old.fine), Mux(first, 0, old.hold)
        change = hold(m, target - fine, "change")

        size, rises = hold(m, abs(change)[SMOOTHING_BITS:], "size"), hold(m, change > 0)
        # Rounding the step away from zero lets the level arrive exactly.
        step = hold(m, change + Mux(change[-1], 0, (1 << SMOOTHING_BITS) - 1)) >> SMOOTHING_BITS

        at_once = rises & control.eager | first
        moved = hold(m, (size >= control.noise) | at_once, "moved")
        jumped = hold(m, rises & ((size[1:] >= control.noise) | at_once), "jumped")
        smoothed, held = hold(m, delay(m, fine, 2) + step), delay(m, held, 3)
        m.d.sync += [
            new.fine.eq(Mux(moved, delay(m, target, 3), smoothed)),
            new.hold.eq(Mux(jumped, control.guard, held - (held != 0))),
            new.broad.eq(delay(m, area.peak >= control.guard_pixels, 3)),
        ]
        return delay(m, size >= control.cut_step, 2)
