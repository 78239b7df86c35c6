# amaranth: UnusedElaboratable=no
"""The optimising solver: primal-dual visits, band by band, that carry on from frame to frame."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.formats import DUTY, FACTOR
from ...spec.panel import Panel
from ...spec.solver.plan import solver_plan
from ...spec.solver.solver import PULL, SOLVER_STAGE, SURCHARGE
from ..lib.accumulator import Accumulator
from ..lib.gather import Gather
from ..lib.levels import burst
from ..lib.pipeline import clocked, count, delay_flag, multiply, saturate, scaled
from ..lib.ram import rom
from ..lib.walker import SEEK_CLOCKS
from ..ports import members_of, problem_flow, problem_store, zone_flow
from ..stage import Stage
from .move import Move
from .pull import Pull
from .rest import Rest
from .scatter import Scatter
from .sequencer import Sequencer
from .tail import Tail


class Solver(Stage):
    """Solves a frame while it streams past: gather > pull > scatter > move, for band after band.

    In a visit the light is gathered at each group of a band's sub-areas and their pulls are
    updated. While the next group is gathered, the changes are scattered back to the LEDs. Then
    those LEDs move. `start` sends the duties to `o`, the first after `latency` clocks.
    With limits on each LED's heat, none is over `ceiling`, which changes as a setting does.
    So does peak boost's `surcharge` on the price.

    The prediction keeps the `problems`, and tells of each on `problem` as it stores it.
    """

    spec = SOLVER_STAGE

    latency = 1 + Move.lead

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = solver_plan(panel)
        self._sequencer = Sequencer(plan)
        self.line_clocks, self.tail = plan.timetable.line_clocks, plan.timetable.tail + 2
        members = {"problem": In(problem_flow(panel)), "start": In(1), "o": Out(zone_flow(panel))}
        members["ceiling"] = In(DUTY.bits, init=DUTY.max)
        members["surcharge"] = In(SURCHARGE.bits)
        members["problems"] = Out(problem_store(panel))
        super().__init__(panel, members)

    @property
    def at_work(self) -> Value:
        """A visit is under way, or the RAMs are being cleared or blurred."""
        return self._sequencer.visiting | self._sequencer.clearing | self._sequencer.paused

    @property
    def skipping_clocks(self) -> int:
        """The longest that it may take to find the next visit, past all that it leaves out."""
        return Sequencer.turn_clocks * (len(self._plan.visits) + 1)

    def elaborate(self, platform: Any) -> Module:
        m, panel, plan, control = Module(), self.panel, self._plan, self.control
        kernel, spread = plan.kernel, self.block.table("spread")
        m.submodules.sequencer = sequencer = self._sequencer
        m.submodules.gather = gather = Gather(kernel, spread, self.o.payload.shape(), FACTOR.shift)
        m.submodules.pull = pull = Pull(panel, plan, self.block)
        m.submodules.scatter = scatter = Scatter(panel, plan, spread)
        m.submodules.move = move = Move(panel, plan)

        connect(m, pull.problems, flipped(self.problems))
        connect(m, gather.o, pull.light)
        connect(m, pull.o, scatter.i)
        connect(m, scatter.o, move.change)
        connect(m, flipped(control.spread), gather.weights)
        connect(m, flipped(control.spread), scatter.weights)
        connect(m, flipped(control.light), pull.light_table)
        connect(m, flipped(control.loss), pull.loss_table)
        connect(m, flipped(control.leak_cost), pull.leak_table)
        if self.panel.hdr:
            connect(m, flipped(control.leak_from), pull.onset_table)

        # A visit: find the band, gather its groups, and end when its LEDs have moved.
        row = scaled(clocked(m, sequencer.band, "band"), kernel.y.groups // plan.bands)
        first = rom(m, plan.first_led_rows * kernel.x.leds, sequencer.band)
        seek = delay_flag(m, sequencer.begins, 1)
        _, last_group = count(m, gather.begins, plan.band_groups, "group")
        with m.If(delay_flag(m, seek, SEEK_CLOCKS - 2)):
            m.d.sync += gather.run.eq(1)
        with m.Elif(gather.begins & last_group):
            m.d.sync += gather.run.eq(0)
        moved = scatter.o.valid & count(m, scatter.o.valid, plan.led_rows * kernel.x.leds)[1]
        m.d.comb += [
            *(port.eq(seek) for port in (gather.seek, pull.seek, scatter.seek)),
            *(port.eq(row) for port in (gather.row, scatter.row)),
            pull.band.eq(sequencer.band),
            scatter.first.eq(first),
            sequencer.ends.eq(delay_flag(m, moved, Move.latency)),
            sequencer.arrives.eq(self.problem.valid),
            sequencer.rewritten.eq(control.spread.en),
            move.price.eq(self._price(m)),
            move.kick.eq(control.kick),
            move.ceiling.eq(self.ceiling),
        ]
        self._allow_rest(m)

        # The LEDs are read in turn: from the first to be moved, or from 0 to be sent or cleared.
        sending, _ = burst(m, self.start, panel.zones)
        clearing, was_clearing = sequencer.clearing, delay_flag(m, sequencer.clearing, 1)
        clears, led = clearing & ~was_clearing, Signal.like(move.led, reset_less=True)
        assert Accumulator.latency == self.latency
        m.d.sync += led.eq(Mux(scatter.drains, first, Mux(self.start | clears, 0, led + 1)))
        m.d.comb += [
            move.led.eq(led),
            move.clearing.eq(delay_flag(m, clearing & (sequencer.clear < panel.zones), 1)),
            pull.clearing.eq(clearing),
            pull.clear.eq(sequencer.clear),
            self.o.payload.eq(move.duty),
            self.o.valid.eq(delay_flag(m, sending, Move.lead)),
            sequencer.restart.eq(delay_flag(m, sending, 1) & ~sending),
        ]
        if plan.tail:
            self._add_tail(m, Tail(panel, plan, plan.tail, self.block), move, gather)
        else:
            connect(m, gather.leds, move.duties)
            m.d.comb += move.gathers.eq(gather.reads)
        return m

    def _price(self, m: Module) -> Value:
        """With the surcharge. It follows a change long before the first visit moves an LED."""
        if not self.panel.boosts:
            return self.control.price
        price = multiply(m, self.control.price, self.surcharge + SURCHARGE.one)
        return clocked(m, saturate(price[SURCHARGE.shift :], PULL.bits), "price")

    def _add_tail(self, m: Module, tail: Tail, move: Move, gather: Gather) -> None:
        """move > tail > gather. The visits wait while the duties that were sent are blurred."""
        m.submodules.tail = tail
        tail.blur.take_tables(m, self.control)
        connect(m, move.o, tail.moved)
        connect(m, gather.leds, tail.lit)
        m.d.comb += [
            tail.sent.valid.eq(self.o.valid),
            tail.sent.payload.eq(move.duty),
            tail.forces.eq(move.force),
            tail.forget.eq(self._sequencer.clearing),
            tail.led.eq(move.led),
            move.push.eq(tail.push),
            self._sequencer.paused.eq(tail.busy),
        ]

    def _allow_rest(self, m: Module) -> None:
        control, sequencer = self.control, self._sequencer
        settings = Cat(
            control.price, control.kick, self.ceiling if self.panel.boost.zone_limit else ()
        )
        settings = Cat(settings, self.surcharge if self.panel.boosts else ())
        ports = members_of(control)
        tables = [ports[table.name] for table in self.block.all(Table)]
        m.submodules.rest = rest = Rest(self._plan.bands, len(settings))
        m.d.comb += [
            rest.restart.eq(sequencer.restart),
            rest.news.eq(self.problem.valid & ~Cat(it.kept for it in self.problem.payload).all()),
            rest.written.eq(Cat(table.en for table in tables).any()),
            rest.measured.eq(sequencer.measured),
            rest.settings.eq(settings),
            sequencer.asleep.eq(rest.asleep),
        ]
