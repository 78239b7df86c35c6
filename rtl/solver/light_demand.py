"""The solver's dual half: each sub-area's pull for more light."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import DUTY
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import COUNT_BITS, CLASS_BITS
from ...spec.measure.prediction import ON_BLACK_BITS
from ...spec.measure.statistics import HIGHLIGHT_BITS
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import GROWTH_SHIFT, LOSS, DEMAND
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
from ..ports import flow, target_store, table_write

NET_DEMAND = signed(DEMAND.bits + 1)
"""A pull less the leak's, or a change of that."""

# Clocks from a sub-area's light until its problem is there, that problem's table entries, the
# leak's pull, the grown pull, the same within bounds, what it forgets, the change of the net pull,
# and the new net pull.
_TARGET = READ_CLOCKS + 1
_TABLES = _TARGET + READ_CLOCKS
_LEAK = _TABLES + MULTIPLY_CLOCKS
_GROWN = _LEAK + 1
_DEMAND = _GROWN + 1
_LOST = _DEMAND + MULTIPLY_CLOCKS
_CHANGE = _LOST + 2
_NET_DEMAND = _CHANGE + 1


class LightDemand(wiring.Component):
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
        onsets = {"leak_from_table": In(table_write(block.table("leak_from")))} if panel.hdr else {}
        super().__init__(
            {
                "targets": Out(target_store(panel)),
                "seek": In(1),
                "band": In(range(plan.bands)),
                "light": In(flow(data.ArrayLayout(DUTY.bits, panel.colours))),
                "o": Out(flow(data.ArrayLayout(NET_DEMAND, panel.colours))),
                "clearing": In(1),
                "clear": In(range(self._cells)),
                "light_table": In(table_write(block.table("light"))),
                "loss_table": In(table_write(block.table("loss"))),
                "leak_cost_table": In(table_write(block.table("leak_cost"))),
                **onsets,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, valid = Module(), self.light.valid
        # One sub-area at a time is written before the next is read, which takes only one port.
        kernel = self._plan.kernel
        ram_type = OnePortRam if kernel.parallelism == 1 and kernel.period > _NET_DEMAND else Ram
        m.submodules.demands = demands = ram_type(self.o.payload.shape(), self._cells)
        cell, new = self._cell(m), Signal.like(demands.write_data, reset_less=True)
        m.d.comb += self.targets.addr.eq(cell)

        for colour, target in enumerate(self.targets.data):
            light, old = delay(m, self.light.payload[colour], _TABLES), demands.read_data[colour]
            change = self._change(m, clocked(m, target, "target"), light, clocked(m, old))
            m.d.comb += self.o.payload[colour].eq(change)
            total = delay(m, old, _CHANGE - _TABLES + 1) + change
            m.d.sync += new[colour].eq(Mux(self.clearing, 0, total))

        write_addr = clocked(m, Mux(self.clearing, self.clear, delay(m, cell, _CHANGE)), "write_addr")
        m.d.comb += [
            demands.read_addr.eq(delay(m, cell, _TABLES - READ_CLOCKS - 1)),
            *demands.write(write_addr, new, delay_flag(m, self.o.valid | self.clearing, _NET_DEMAND - _CHANGE)),
            self.o.valid.eq(delay_flag(m, valid, _CHANGE)),
        ]
        return m

    def _change(self, m: Module, target: Any, light: Value, old: Value) -> Value:
        """One colour. `problem` comes at _PROBLEM; `light` and the `old` net pull at _TABLES."""
        table = self._block.table
        loss_index = Cat(target.level[-HIGHLIGHT_BITS:], target.size, target.black[-ON_BLACK_BITS:].any())
        required = look_up(m, table("light"), self.light_table, target.level, shares=True)
        loss = look_up(m, table("loss"), self.loss_table, loss_index, shares=True)
        leak_index, leaking_light = target.black, light
        if self._panel.hdr:
            leak_index, mean = target.black[:COUNT_BITS], target.black[COUNT_BITS:CLASS_BITS]
            onset = look_up(m, table("leak_from"), self.leak_from_table, mean)
            leaking_light = saturate(light - onset, DUTY.bits)
        leak_cost = look_up(m, table("leak_cost"), self.leak_cost_table, leak_index)

        leak_demand = multiply(m, leaking_light, leak_cost)[DUTY.shift :]
        surplus = clocked(m, light - required, "surplus").shift_right(GROWTH_SHIFT)
        grown = clocked(m, clocked(m, clocked(m, old) - surplus) + leak_demand, "grown")
        old_demand = clocked(m, delay(m, old, _LEAK - _TABLES) + leak_demand, "old_demand")
        demand = clocked(m, saturate(grown, DEMAND.bits), "demand")
        lost = multiply(m, demand, delay(m, loss, _DEMAND - _TABLES))[LOSS.shift :]
        gained = delay(m, demand - delay(m, old_demand, _DEMAND - _GROWN), _LOST - _DEMAND)
        return clocked(m, saturate_signed(clocked(m, gained - lost), NET_DEMAND.width), "change")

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
