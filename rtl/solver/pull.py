"""The solver's dual half: each sub-area's pull for more light."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.blocks import Block
from ...golden_model.description.formats import DUTY, EMITTED
from ...golden_model.description.grid import sub_area_grid
from ...golden_model.description.measure.statistics import PEAK_BITS
from ...golden_model.description.panel import Panel
from ...golden_model.description.solver.solver import (
    BLACK_BITS,
    LOSS,
    PULL,
    SIZE_BITS,
    STEP_SHIFT,
    SolverPlan,
)
from ..lib.pipeline import MULTIPLY_CLOCKS, count, delay, delay_flag, hold, multiply, saturate
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import flow, sub_area_flow, table_write

_TABLES = ("light", "loss", "leak_cost")


class Pull(wiring.Component):
    """Updates a sub-area's pull from the light that it gets, and gives the pull less the leak's.

    Members
    -------
    areas : the frame that is being measured. It fills one half of a RAM.
    swap : that frame is now the one to solve.
    first : there has been no step since reset, so the stored pulls count as zero.
    next : the next sub-area in the order of the stencil's groups; `light` follows by `lead` clocks.
    net : the result, `latency` clocks after `light`.
    """

    lead = 2 + 2 * READ_CLOCKS
    latency = 3 + MULTIPLY_CLOCKS + 2

    def __init__(self, panel: Panel, plan: SolverPlan, block: Block) -> None:
        self._panel, self._plan, self._block = panel, plan, block
        super().__init__(
            {
                "areas": In(sub_area_flow(panel)),
                "swap": In(1),
                "first": In(1),
                "next": In(1),
                "i": In(data.ArrayLayout(EMITTED.bits, panel.colours)),
                "net": Out(flow(data.ArrayLayout(signed(PULL.bits + 1), panel.colours))),
                **{name: In(table_write(block.table(name))) for name in _TABLES},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, cells = Module(), self._panel, sub_area_grid(self._panel).cells
        figures = data.StructLayout(
            {"level": panel.lcd.bits, "size": SIZE_BITS, "black": BLACK_BITS}
        )
        m.submodules.problem = problem = Ram(data.ArrayLayout(figures, panel.colours), 2 * cells)
        m.submodules.pulls = pulls = Ram(data.ArrayLayout(PULL.bits, panel.colours), cells)

        arrived = delay_flag(m, self.areas.valid, 1)
        slot, _ = count(m, arrived, 2 * cells, "slot")
        entry = Signal.like(problem.write_data, reset_less=True)
        for area, stored in zip(self.areas.payload, entry, strict=True):
            m.d.sync += [
                stored.level.eq(area.level),
                stored.black.eq(area.black[self._plan.black_shift :]),
            ]
            for size, bit in enumerate(area.peak):
                with m.If(bit):
                    m.d.sync += stored.size.eq(size)
        upper = Signal(init=1)
        m.d.sync += upper.eq(upper ^ self.swap)

        cell = self._cell(m)
        updated = Signal.like(pulls.write_data, reset_less=True)
        written = self.lead + self.latency - 1
        m.d.comb += [
            *problem.write(slot, entry, arrived),
            problem.read_addr.eq(hold(m, cell + Mux(upper, cells, 0))),
            pulls.read_addr.eq(delay(m, cell, self.lead - READ_CLOCKS)),
            *pulls.write(delay(m, cell, written), updated, delay_flag(m, self.next, written)),
            self.net.valid.eq(delay_flag(m, self.next, written + 1)),
        ]

        areas = hold(m, problem.read_data, "areas")
        for area, light, old, new, net in zip(
            areas, self.i, pulls.read_data, updated, self.net.payload, strict=True
        ):
            kind = Cat(area.level[-PEAK_BITS:], area.size, area.black[-2:].any())
            need, loss, leak_cost = (
                look_up(m, self._block.table(name), getattr(self, name), addr)
                for name, addr in zip(_TABLES, (area.level, kind, area.black), strict=True)
            )
            surplus = hold(m, light - need, "surplus").shift_right(STEP_SHIFT)
            moved = hold(m, hold(m, Mux(self.first, 0, old)) - surplus, "moved")
            pull = hold(m, saturate(moved, PULL.bits), "pull")
            lost = multiply(m, pull, delay(m, loss, 3))[LOSS.shift :]
            leak = multiply(m, light, leak_cost)[DUTY.shift :]
            m.d.sync += [
                new.eq(delay(m, pull, MULTIPLY_CLOCKS) - lost),
                net.eq(new - delay(m, leak, self.latency - 1 - MULTIPLY_CLOCKS)),
            ]
        return m

    def _cell(self, m: Module) -> Value:
        """The raster index of the sub-area that `next` takes."""
        y, x = self._plan.stencil.y, self._plan.stencil.x
        columns = x.groups * x.lanes
        _, lanes_end = count(m, self.next, x.lanes, "x_lane")
        _, group_ends = count(m, self.next & lanes_end, y.lanes, "y_lane")
        _, row_ends = count(m, self.next & lanes_end & group_ends, x.groups, "column")
        closes = self.next & lanes_end & group_ends & row_ends
        _, last_row = count(m, closes, y.groups, "row")

        cell = Signal(range(columns * y.groups * y.lanes))
        down, up = columns - x.lanes + 1, 1 - (y.lanes - 1) * columns
        stride = Mux(lanes_end, Mux(group_ends, Mux(row_ends, 1, up), down), 1)
        with m.If(self.next):
            m.d.sync += cell.eq(Mux(closes & last_row, 0, cell + stride))
        return cell
