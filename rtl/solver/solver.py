"""The optimising solver: primal-dual steps that carry on from the last frame's answer."""

from operator import add
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import data
from amaranth.lib.wiring import In, Out, connect, flipped

from ...golden_model.description.formats import DUTY, EMITTED, FACTOR
from ...golden_model.description.panel import Panel
from ...golden_model.description.solver.solver import (
    PRICE_OFFSET,
    PRICE_SHIFT,
    PULL,
    STEP_SHIFT,
    solver_block,
    solver_plan,
)
from ..lib.accumulator import Accumulator
from ..lib.gather import Gather
from ..lib.levels import burst
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    count,
    delay,
    delay_flag,
    hold,
    multiply,
    saturate,
    tree,
    tree_clocks,
)
from ..lib.ram import READ_CLOCKS, Ram, look_up_row
from ..lib.walker import Walker
from ..ports import sub_area_flow, zone_flow
from ..stage import Stage
from .pull import Pull


class Solver(Stage):
    """Solves one frame while the next streams past.

    `start` sends the duties found so far to `o`, the first after `latency` clocks, and begins the
    steps on the frame that has just come in on `areas`. In a step the light is gathered at each
    group of sub-areas, their pulls are updated, and while the next group is gathered these are
    scattered back to the LEDs. Then every duty moves by the pull on it, less the price of power.
    """

    latency = 1 + READ_CLOCKS + 1
    tail = 2

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = solver_plan(panel)
        self.line_clocks = -(-plan.steps * plan.step_clocks // (panel.lcd.height - 1))
        members = {"areas": In(sub_area_flow(panel)), "start": In(1), "o": Out(zone_flow(panel))}
        super().__init__(panel, solver_block(panel), members)

    def elaborate(self, platform: Any) -> Module:
        m, panel, plan, control = Module(), self.panel, self._plan, self.control
        ahead = data.ArrayLayout(signed(DUTY.bits + 2), panel.colours)
        felt = data.ArrayLayout(
            signed(PULL.bits + FACTOR.bits + plan.share_bits + 2), panel.colours
        )
        m.submodules.gather = gather = Gather(
            plan.stencil, self.block.table("spread"), ahead, FACTOR.shift
        )
        m.submodules.pull = pull = Pull(panel, plan, self.block)
        m.submodules.forces = forces = Accumulator(felt, panel.zones, add)
        m.submodules.duties = duties = Ram(self.o.payload.shape(), panel.zones)
        connect(m, flipped(self.areas), pull.areas)
        for sink, table in (
            (gather.weights, control.spread),
            (pull.light, control.light),
            (pull.loss, control.loss),
            (pull.leak_cost, control.leak_cost),
        ):
            m.d.comb += [sink.addr.eq(table.addr), sink.data.eq(table.data), sink.en.eq(table.en)]

        # Until the first step has been taken, whatever the RAMs hold counts as zero.
        first = Signal(init=1)
        reading, zone = burst(m, self.start | forces.drain, panel.zones)
        stepping = Signal()
        sent = self.o.valid & ~delay_flag(m, reading, READ_CLOCKS)
        _, last_step = count(m, gather.loaded, plan.steps, "step")
        with m.If(sent | gather.loaded & ~last_step):
            m.d.sync += [gather.run.eq(1), stepping.eq(1)]
        with m.Elif(gather.loaded):
            m.d.sync += stepping.eq(0)
        with m.If(gather.ends):
            m.d.sync += gather.run.eq(0)
        with m.If(gather.loaded):
            m.d.sync += first.eq(0)

        old = hold(m, Mux(first, 0, duties.read_data.as_value()))
        m.d.comb += [
            duties.read_addr.eq(zone),
            self.o.payload.eq(old),
            self.o.valid.eq(delay_flag(m, reading & ~stepping, READ_CLOCKS + 1)),
            pull.swap.eq(self.start),
            pull.first.eq(first),
            pull.next.eq(gather.o.valid),
        ]
        for total, light in zip(gather.o.payload, pull.i, strict=True):
            clipped = Mux(first, 0, saturate(total, EMITTED.bits))
            m.d.comb += light.eq(delay(m, clipped, Pull.lead))
        self._scatter(m, pull.net, forces)
        self._move(m, forces.o, duties, gather.leds)
        return m

    def _scatter(self, m: Module, net: Any, forces: Accumulator) -> None:
        """Add each group's pulls to the LEDs in its window, and drain the sums after the last."""
        stencil = self._plan.stencil
        m.submodules.walker = walker = Walker(stencil)
        _, last_lane = count(m, net.valid, stencil.lanes, "lane")
        m.d.comb += walker.go.eq(net.valid & last_lane)

        queue = [net.payload]
        for _ in range(stencil.lanes - 1):
            queue.insert(0, hold(m, queue[0]))
        group = Signal(data.ArrayLayout(net.payload.shape(), stencil.lanes), reset_less=True)
        with m.If(walker.go):
            m.d.sync += group.eq(Cat(queue))
        group = delay(m, group, Walker.latency + READ_CLOCKS - 1)

        table = self.block.table("spread")
        weights = look_up_row(m, table, self.control.spread, walker.weight, stencil.lanes)
        for colour, force in enumerate(forces.i):
            terms = [multiply(m, lane[colour], w) for lane, w in zip(group, weights, strict=True)]
            m.d.comb += force.eq(tree(m, add, terms))

        early = READ_CLOCKS + MULTIPLY_CLOCKS + tree_clocks(stencil.lanes) - Accumulator.lead
        _, last_group = count(m, walker.last, stencil.groups, "group")
        m.d.comb += [
            forces.addr.eq(delay(m, walker.led, early)),
            forces.valid.eq(delay_flag(m, walker.valid, early)),
            forces.drain.eq(delay_flag(m, walker.last & last_group, early + Accumulator.settle)),
        ]

    def _move(self, m: Module, forces: Any, duties: Ram, ahead: Any) -> None:
        """Step each duty, and give the next gather that duty carried on by the same step again."""
        shift = FACTOR.shift + self._plan.share_bits - STEP_SHIFT
        moved = Signal.like(duties.write_data, reset_less=True)
        for force, old, new, further in zip(
            forces.payload, self.o.payload, moved, ahead.payload, strict=True
        ):
            pulled = delay(m, old + force.shift_right(shift), MULTIPLY_CLOCKS)
            cost = multiply(m, self.control.price, old + PRICE_OFFSET)[PRICE_SHIFT:]
            m.d.sync += [
                new.eq(saturate(hold(m, pulled - cost), DUTY.bits)),
                further.eq(new.shift_left(1) - delay(m, old, MULTIPLY_CLOCKS + 2)),
            ]
        valid = delay_flag(m, forces.valid, MULTIPLY_CLOCKS + 2)
        zone, _ = count(m, valid, self.panel.zones, "zone")
        m.d.comb += [*duties.write(zone, moved, valid), ahead.valid.eq(delay_flag(m, valid, 1))]
