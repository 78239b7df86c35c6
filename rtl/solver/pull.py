"""The solver's dual half: each sub-area's pull for more light."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import DUTY
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import COUNT_BITS, SHADE_BITS
from ...spec.measure.prediction import ON_BLACK_BITS
from ...spec.measure.statistics import PEAK_BITS
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import GROWTH_SHIFT, LOSS, PULL
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    saturate,
    saturate_signed,
    scaled,
)
from ..lib.ram import READ_CLOCKS, OnePortRam, Ram, look_up
from ..ports import flow, problem_store, table_write

NET = signed(PULL.bits + 1)
"""A pull less the leak's, or a change of that."""

# Clocks from a sub-area's light until its problem is there, that problem's table entries, the
# leak's pull, the grown pull, the same within bounds, what it forgets, the change of the net pull,
# and the new net pull.
_PROBLEM = READ_CLOCKS + 1
_TABLES = _PROBLEM + READ_CLOCKS
_LEAK = _TABLES + MULTIPLY_CLOCKS
_GROWN = _LEAK + 1
_PULL = _GROWN + 1
_LOST = _PULL + MULTIPLY_CLOCKS
_CHANGE = _LOST + 2
_NET = _CHANGE + 1


class Pull(wiring.Component):
    """Updates each sub-area's net pull from the light that it gets.

    Members
    -------
    problems : the frame that is being measured overwrites the last there, sub-area by sub-area.
    seek, band : the next light is that of this band's first sub-area.
    light : of the sub-areas in the order of the kernel's groups.
    o : the change of their net pulls, `latency` clocks later.
    clearing, clear : zero the net pull of this sub-area.
    light_table, loss_table, leak_table, and with HDR onset_table : rewrite the tables.
    """

    latency = _CHANGE

    def __init__(self, panel: Panel, plan: SolverPlan, block: Block) -> None:
        self._panel, self._plan, self._block = panel, plan, block
        self._cells = sub_area_grid(panel).cells
        onsets = {"onset_table": In(table_write(block.table("leak_from")))} if panel.hdr else {}
        super().__init__(
            {
                "problems": Out(problem_store(panel)),
                "seek": In(1),
                "band": In(range(plan.bands)),
                "light": In(flow(data.ArrayLayout(DUTY.bits, panel.colours))),
                "o": Out(flow(data.ArrayLayout(NET, panel.colours))),
                "clearing": In(1),
                "clear": In(range(self._cells)),
                "light_table": In(table_write(block.table("light"))),
                "loss_table": In(table_write(block.table("loss"))),
                "leak_table": In(table_write(block.table("leak_cost"))),
                **onsets,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, valid = Module(), self.light.valid
        # One sub-area at a time is written before the next is read, which takes only one port.
        kernel = self._plan.kernel
        kind = OnePortRam if kernel.parallelism == 1 and kernel.period > _NET else Ram
        m.submodules.nets = nets = kind(self.o.payload.shape(), self._cells)
        cell, new = self._cell(m), Signal.like(nets.write_data, reset_less=True)
        m.d.comb += self.problems.addr.eq(cell)

        for colour, problem in enumerate(self.problems.data):
            light, old = delay(m, self.light.payload[colour], _TABLES), nets.read_data[colour]
            change = self._change(m, clocked(m, problem, "problem"), light, clocked(m, old))
            m.d.comb += self.o.payload[colour].eq(change)
            total = delay(m, old, _CHANGE - _TABLES + 1) + change
            m.d.sync += new[colour].eq(Mux(self.clearing, 0, total))

        written = clocked(m, Mux(self.clearing, self.clear, delay(m, cell, _CHANGE)), "written")
        m.d.comb += [
            nets.read_addr.eq(delay(m, cell, _TABLES - READ_CLOCKS - 1)),
            *nets.write(written, new, delay_flag(m, self.o.valid | self.clearing, _NET - _CHANGE)),
            self.o.valid.eq(delay_flag(m, valid, _CHANGE)),
        ]
        return m

    def _change(self, m: Module, problem: Any, light: Value, old: Value) -> Value:
        """One colour. `problem` comes at _PROBLEM; `light` and the `old` net pull at _TABLES."""
        table = self._block.table
        kind = Cat(problem.level[-PEAK_BITS:], problem.size, problem.black[-ON_BLACK_BITS:].any())
        need = look_up(m, table("light"), self.light_table, problem.level, shares=True)
        loss = look_up(m, table("loss"), self.loss_table, kind, shares=True)
        share, lifting = problem.black, light
        if self._panel.hdr:
            share, mean = problem.black[:COUNT_BITS], problem.black[COUNT_BITS:SHADE_BITS]
            onset = look_up(m, table("leak_from"), self.onset_table, mean)
            lifting = saturate(light - onset, DUTY.bits)
        leak_cost = look_up(m, table("leak_cost"), self.leak_table, share)

        leak = multiply(m, lifting, leak_cost)[DUTY.shift :]
        surplus = clocked(m, light - need, "surplus").shift_right(GROWTH_SHIFT)
        grown = clocked(m, clocked(m, clocked(m, old) - surplus) + leak, "grown")
        before = clocked(m, delay(m, old, _LEAK - _TABLES) + leak, "before")
        pull = clocked(m, saturate(grown, PULL.bits), "pull")
        lost = multiply(m, pull, delay(m, loss, _PULL - _TABLES))[LOSS.shift :]
        gained = delay(m, pull - delay(m, before, _PULL - _GROWN), _LOST - _PULL)
        return clocked(m, saturate_signed(clocked(m, gained - lost), NET.width), "change")

    def _cell(self, m: Module) -> Value:
        """The raster index of the sub-area that `light` is for."""
        y, x, valid = self._plan.kernel.y, self._plan.kernel.x, self.light.valid
        columns = x.groups * x.parallelism
        _, across = count(m, valid, x.parallelism, "x_point")
        _, group_ends = count(m, valid & across, y.parallelism, "y_point")
        _, row_ends = count(m, valid & across & group_ends, x.groups, "column")

        cell = Signal(range(self._cells))
        down, up = columns - x.parallelism + 1, 1 - (y.parallelism - 1) * columns
        with m.If(self.seek):
            m.d.sync += cell.eq(scaled(self.band, self._cells // self._plan.bands))
        with m.Elif(valid):
            m.d.sync += cell.eq(cell + Mux(across, Mux(group_ends, Mux(row_ends, 1, up), down), 1))
        return cell
