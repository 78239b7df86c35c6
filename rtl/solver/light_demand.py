"""The solver's dual step: updates each sub-area's light demand from the light that it gets."""

from collections.abc import Callable
from functools import partial
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.formats import DUTY
from ...spec.grid import sub_area_grid
from ...spec.measure.near_black import CLASS_BITS, COUNT_BITS
from ...spec.measure.prediction import ON_BLACK_BITS
from ...spec.measure.statistics import HIGHLIGHT_BITS
from ...spec.panel import Panel
from ...spec.solver.plan import SolverPlan
from ...spec.solver.solver import DEMAND, GROWTH_SHIFT, LIGHT_FRACTION, LIGHT_GAIN, LOSS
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
from ..ports import flow, table_write, target_store

NET_DEMAND = signed(DEMAND.bits + 1)
"""The shape of a net demand (the light demand less the leakage's), and of a change of one."""

_Multiplier = Callable[[Value, Value], Value]

# Clocks from a sub-area's `light` until each of these is in its register.
_TARGET = READ_CLOCKS + 1  # its target, from the predictor's RAM
_TABLES = _TARGET + READ_CLOCKS  # that target's table entries, and the old net demand
_LEAK = _TABLES + MULTIPLY_CLOCKS  # the leakage's demand: the light times `leak_cost`
_GROWN = _LEAK + 1  # the light demand, grown by the shortfall
_DEMAND = _GROWN + 1  # that demand, clamped into its range
_LOST = _DEMAND + MULTIPLY_CLOCKS  # the part of it that is lost: the demand times `loss`
_CHANGE = _LOST + 2  # the change of the net demand, and a clock later that change saturated
_NET_DEMAND = _CHANGE + 1  # the new net demand, to be written back


def light_bits(plan: SolverPlan) -> int:
    """The width of a sub-area's light as it is gathered."""
    return DUTY.bits + (LIGHT_FRACTION if plan.kernel.variants else 0)


class LightDemand(wiring.Component):
    """Stores every sub-area's net demand, and updates up to one sub-area per clock.

    Members
    -------
    targets : Out(target_store(panel))
        Reads the predictor's RAM of targets. The frame that is being measured overwrites the
        previous frame's targets there, one sub-area at a time.
    seek : In(1)
        A pulse which says that the next `light` is for the first sub-area of `band`.
    band : In(range(bands))
        The band for `seek`.
    light : In(flow(ArrayLayout(light_bits(plan), colours)))
        The light behind each sub-area of the band, group by group.
    o : Out(flow(ArrayLayout(NET_DEMAND, colours)))
        The change of that sub-area's net demand, `latency` clocks after `light`.
    clearing : In(1)
        Zeroes the net demand of the sub-area `clear`.
    clear : In(range(sub-areas))
        The sub-area to zero.
    light_table, loss_table, leak_cost_table : In(table_write(table))
        The host's write ports for the tables `light`, `loss` and `leak_cost`.
    leak_from_table : In(table_write(table))
        Only with HDR: the write port for the table `leak_from`.
    gains_table : In(table_write(table))
        Only with staggered or absent LEDs: the write port for the table `gains`.
    """

    latency = _CHANGE

    def __init__(self, panel: Panel, plan: SolverPlan, block: Block) -> None:
        self._panel, self._plan, self._block = panel, plan, block
        self._cells = sub_area_grid(panel).cells
        optional = ["leak_from"] * panel.hdr + ["gains"] * bool(plan.kernel.variants)
        super().__init__(
            {
                "targets": Out(target_store(panel)),
                "seek": In(1),
                "band": In(range(plan.bands)),
                "light": In(flow(data.ArrayLayout(light_bits(plan), panel.colours))),
                "o": Out(flow(data.ArrayLayout(NET_DEMAND, panel.colours))),
                "clearing": In(1),
                "clear": In(range(self._cells)),
                "light_table": In(table_write(block.table("light"))),
                "loss_table": In(table_write(block.table("loss"))),
                "leak_cost_table": In(table_write(block.table("leak_cost"))),
                **{f"{name}_table": In(table_write(block.table(name))) for name in optional},
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, valid = Module(), self.light.valid
        # If each sub-area is written back before the next is read, one port of the RAM is enough.
        kernel = self._plan.kernel
        ram_type = OnePortRam if kernel.parallelism == 1 and kernel.period > _NET_DEMAND else Ram
        m.submodules.demands = demands = ram_type(self.o.payload.shape(), self._cells)
        cell, new = self._cell(m), Signal.like(demands.write_data, reset_less=True)
        m.d.comb += self.targets.addr.eq(cell)

        lights = self._lights(m, cell)
        for colour, target in enumerate(self.targets.data):
            (light, times), old = lights[colour], demands.read_data[colour]
            change = self._change(m, clocked(m, target, "target"), light, clocked(m, old), times)
            m.d.comb += self.o.payload[colour].eq(change)
            total = delay(m, old, _CHANGE - _TABLES + 1) + change
            m.d.sync += new[colour].eq(Mux(self.clearing, 0, total))

        write_addr = clocked(
            m, Mux(self.clearing, self.clear, delay(m, cell, _CHANGE)), "write_addr"
        )
        m.d.comb += [
            demands.read_addr.eq(delay(m, cell, _TABLES - READ_CLOCKS - 1)),
            *demands.write(
                write_addr, new, delay_flag(m, self.o.valid | self.clearing, _NET_DEMAND - _CHANGE)
            ),
            self.o.valid.eq(delay_flag(m, valid, _CHANGE)),
        ]
        return m

    def _lights(self, m: Module, cell: Value) -> list[tuple[Value, _Multiplier]]:
        """Each colour's light at _TABLES, and the multiplier for its leakage's demand.

        With staggered or absent LEDs, the light is first multiplied by the sub-area's gain. If the
        sub-areas come far enough apart, one multiplier makes both products in turn.
        """
        kernel, alone = self._plan.kernel, partial(multiply, m)
        if not kernel.variants:
            return [(delay(m, light, _TABLES), alone) for light in self.light.payload]
        assert _TABLES == READ_CLOCKS + MULTIPLY_CLOCKS + 1
        apart = _TABLES - READ_CLOCKS
        # With HDR, the leakage's operand has no time left for a multiplexer.
        in_turn = kernel.parallelism <= min(apart, kernel.period - apart) and not self._panel.hdr
        gain = look_up(m, self._block.table("gains"), self.gains_table, cell)
        gaining = delay_flag(m, self.light.valid, READ_CLOCKS)

        def gained(gathered: Value) -> tuple[Value, _Multiplier]:
            waiting, product = delay(m, gathered, READ_CLOCKS), Signal(len(gathered) + len(gain))

            def shared(a: Value, b: Value) -> Value:
                m.d.comb += product.eq(alone(Mux(gaining, waiting, a), Mux(gaining, gain, b)))
                return product[: len(a) + len(b)]

            if not in_turn:
                m.d.comb += product.eq(alone(waiting, gain))
            light = saturate(product[LIGHT_GAIN.shift + LIGHT_FRACTION :], DUTY.bits)
            return clocked(m, light, "light"), shared if in_turn else alone

        return [gained(gathered) for gathered in self.light.payload]

    def _change(
        self, m: Module, target: Any, light: Value, old: Value, times: _Multiplier
    ) -> Value:
        """The change of one colour's net demand, at _CHANGE.

        `target` arrives at _TARGET. `light` and the `old` net demand arrive at _TABLES. `times`
        multiplies for the leakage's demand.
        """
        table = self._block.table
        loss_index = Cat(
            target.level[-HIGHLIGHT_BITS:], target.size, target.black[-ON_BLACK_BITS:].any()
        )
        required = look_up(m, table("light"), self.light_table, target.level, shares=True)
        loss = look_up(m, table("loss"), self.loss_table, loss_index, shares=True)
        leak_index, leaking_light = target.black, light
        if self._panel.hdr:
            leak_index, mean = target.black[:COUNT_BITS], target.black[COUNT_BITS:CLASS_BITS]
            onset = look_up(m, table("leak_from"), self.leak_from_table, mean)
            leaking_light = saturate(light - onset, DUTY.bits)
        leak_cost = look_up(m, table("leak_cost"), self.leak_cost_table, leak_index)

        # The RAM holds the net demand, so adding the leakage's demand recovers the light demand. A
        # negative surplus of light is a shortfall, which makes the demand grow.
        leak_demand = times(leaking_light, leak_cost)[DUTY.shift :]
        surplus = clocked(m, light - required, "surplus").shift_right(GROWTH_SHIFT)
        grown = clocked(m, clocked(m, clocked(m, old) - surplus) + leak_demand, "grown")
        old_demand = clocked(m, delay(m, old, _LEAK - _TABLES) + leak_demand, "old_demand")
        demand = clocked(m, saturate(grown, DEMAND.bits), "demand")
        # The new net demand is `demand - lost - leak_demand`, so its change is `demand - old_demand
        # - lost`. The first difference is taken beside the multiplier.
        lost = multiply(m, demand, delay(m, loss, _DEMAND - _TABLES))[LOSS.shift :]
        gained = delay(m, demand - delay(m, old_demand, _DEMAND - _GROWN), _LOST - _DEMAND)
        return clocked(m, saturate_signed(clocked(m, gained - lost), NET_DEMAND.width), "change")

    def _cell(self, m: Module) -> Value:
        """The raster index of the sub-area that `light` is for.

        The sub-areas arrive group by group, and in raster order within each group.
        """
        y, x, valid = self._plan.kernel.y, self._plan.kernel.x, self.light.valid
        columns = x.groups * x.parallelism
        _, across = count(m, valid, x.parallelism, "x_point")
        _, group_ends = count(m, valid & across, y.parallelism, "y_point")
        _, row_ends = count(m, valid & across & group_ends, x.groups, "column")

        cell = Signal(range(self._cells))
        # The strides to the group's next row, and from its last sub-area to the next group's first.
        down, up = columns - x.parallelism + 1, 1 - (y.parallelism - 1) * columns
        with m.If(self.seek):
            m.d.sync += cell.eq(scaled(self.band, self._cells // self._plan.bands))
        with m.Elif(valid):
            m.d.sync += cell.eq(cell + Mux(across, Mux(group_ends, Mux(row_ends, 1, up), down), 1))
        return cell
