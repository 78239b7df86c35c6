# amaranth: UnusedElaboratable=no
"""The solver's top level. spec/solver/solver.py states the cost that it minimises, and how."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.formats import DUTY, FACTOR
from ...spec.panel import Panel
from ...spec.solver.plan import solver_plan
from ...spec.solver.solver import DEMAND, SOLVER_STAGE, SURCHARGE
from ..lib.accumulator import Accumulator
from ..lib.gather import Gather
from ..lib.levels import burst
from ..lib.pipeline import clocked, count, delay_flag, multiply, saturate, scaled
from ..lib.ram import rom
from ..lib.walker import SEEK_CLOCKS
from ..ports import members_of, target_flow, target_store, zone_flow
from ..stage import Stage
from .duty_step import DutyStep
from .light_demand import LightDemand, light_bits
from .pause import Pause
from .scatter import Scatter
from .sequencer import Sequencer
from .tail import Tail


class Solver(Stage):
    """Improves the duties, one band of sub-areas at a time, while the frame is being measured.

    An iteration goes once round this loop:

        gather > light_demand > scatter > duty_step > gather

    `gather` computes the light behind a group of sub-areas, and `light_demand` updates their
    demands. While the next group is gathered, `scatter` adds the changes of demand to the LEDs'
    sums. After the band's last group, `duty_step` updates those LEDs. All this takes
    `plan.iteration_clocks` at most. `sequencer` chooses the bands, and `pause` stops the iterations
    on a still picture.

    Members
    -------
    target : In(target_flow(panel))
        Announces each sub-area's target as the predictor stores it.
    start : In(1)
        A pulse that sends the duties to `o`.
    o : Out(zone_flow(panel))
        The duties, at one zone per clock. The first comes `latency` clocks after `start`.
    ceiling : In(16)
        The highest duty, if the panel limits each LED's heat. It may change when a setting may.
    surcharge : In(8)
        Peak boost's addition to the price of power, as a SURCHARGE. It may change likewise.
    targets : Out(target_store(panel))
        Reads the targets from the predictor's RAM.
    """

    spec = SOLVER_STAGE

    latency = 1 + DutyStep.lead

    def __init__(self, panel: Panel) -> None:
        plan = self._plan = solver_plan(panel)
        self._sequencer = Sequencer(plan)
        self.line_clocks, self.tail = plan.timetable.line_clocks, plan.timetable.tail + 2
        members = {"target": In(target_flow(panel)), "start": In(1), "o": Out(zone_flow(panel))}
        members["ceiling"] = In(DUTY.bits, init=DUTY.max)
        members["surcharge"] = In(SURCHARGE.bits)
        members["targets"] = Out(target_store(panel))
        super().__init__(panel, members)

    @property
    def busy(self) -> Value:
        """Status: high during an iteration, and while the state is being cleared or blurred."""
        return self._sequencer.iterating | self._sequencer.clearing | self._sequencer.stall

    @property
    def skipping_clocks(self) -> int:
        """The longest that `busy` can stay low while the sequencer skips to the next iteration."""
        return Sequencer.turn_clocks * (len(self._plan.iterations) + 1)

    def elaborate(self, platform: Any) -> Module:
        m, panel, plan, control = Module(), self.panel, self._plan, self.control
        kernel, spread = plan.kernel, self.block.table("spread")
        m.submodules.sequencer = sequencer = self._sequencer
        drop = DUTY.bits + FACTOR.shift - light_bits(plan)
        m.submodules.gather = gather = Gather(kernel, spread, self.o.payload.shape(), drop)
        m.submodules.light_demand = light_demand = LightDemand(panel, plan, self.block)
        m.submodules.scatter = scatter = Scatter(panel, plan, spread)
        m.submodules.duty_step = duty_step = DutyStep(panel, plan)

        connect(m, light_demand.targets, flipped(self.targets))
        connect(m, gather.o, light_demand.light)
        connect(m, light_demand.o, scatter.i)
        connect(m, scatter.o, duty_step.change)
        connect(m, flipped(control.spread), gather.weights)
        connect(m, flipped(control.spread), scatter.weights)
        connect(m, flipped(control.light), light_demand.light_table)
        connect(m, flipped(control.loss), light_demand.loss_table)
        connect(m, flipped(control.leak_cost), light_demand.leak_cost_table)
        if self.panel.hdr:
            connect(m, flipped(control.leak_from), light_demand.leak_from_table)
        if kernel.variants:
            connect(m, flipped(control.gains), light_demand.gains_table)

        # An iteration seeks to its band, gathers each of the band's groups, and ends when the last
        # of its LEDs has been written back.
        row = scaled(clocked(m, sequencer.band, "band"), kernel.y.groups // plan.bands)
        first = rom(m, plan.first_led_rows * kernel.x.leds, sequencer.band)
        seek = delay_flag(m, sequencer.begins, 1)
        _, last_group = count(m, gather.begins, plan.band_groups, "group")
        with m.If(delay_flag(m, seek, SEEK_CLOCKS - 2)):
            m.d.sync += gather.run.eq(1)
        with m.Elif(gather.begins & last_group):
            m.d.sync += gather.run.eq(0)
        stepped = scatter.o.valid & count(m, scatter.o.valid, plan.led_rows * kernel.x.leds)[1]
        m.d.comb += [
            *(port.eq(seek) for port in (gather.seek, light_demand.seek, scatter.seek)),
            *(port.eq(row) for port in (gather.row, scatter.row)),
            light_demand.band.eq(sequencer.band),
            scatter.first.eq(first),
            sequencer.ends.eq(delay_flag(m, stepped, DutyStep.latency)),
            sequencer.arrives.eq(self.target.valid),
            sequencer.psf_written.eq(control.spread.en),
            duty_step.price.eq(self._price(m)),
            duty_step.kick.eq(control.kick),
            duty_step.ceiling.eq(self.ceiling),
        ]
        self._add_pause(m)

        # One counter addresses the LEDs. It starts from the band's first LED for a step, and from 0
        # to send or to clear the duties.
        sending, _ = burst(m, self.start, panel.zones)
        clearing, was_clearing = sequencer.clearing, delay_flag(m, sequencer.clearing, 1)
        clears, led = clearing & ~was_clearing, Signal.like(duty_step.led, reset_less=True)
        assert Accumulator.latency == self.latency
        m.d.sync += led.eq(Mux(scatter.drains, first, Mux(self.start | clears, 0, led + 1)))
        m.d.comb += [
            duty_step.led.eq(led),
            duty_step.clearing.eq(delay_flag(m, clearing & (sequencer.clear < panel.zones), 1)),
            light_demand.clearing.eq(clearing),
            light_demand.clear.eq(sequencer.clear),
            self.o.payload.eq(duty_step.duty),
            self.o.valid.eq(delay_flag(m, sending, DutyStep.lead)),
            sequencer.restart.eq(delay_flag(m, sending, 1) & ~sending),
        ]
        if plan.tail:
            self._add_tail(m, Tail(panel, plan, plan.tail, self.block), duty_step, gather)
        else:
            connect(m, gather.leds, duty_step.duties)
            m.d.comb += duty_step.gathering.eq(gather.reads)
        return m

    def _price(self, m: Module) -> Value:
        """The price of power, including any surcharge.

        The multiplier's latency does no harm, because the price settles long before a frame's first
        iteration updates an LED.
        """
        if not self.panel.boosts:
            return self.control.price
        price = multiply(m, self.control.price, self.surcharge + SURCHARGE.one)
        return clocked(m, saturate(price[SURCHARGE.shift :], DEMAND.bits), "price")

    def _add_tail(self, m: Module, tail: Tail, duty_step: DutyStep, gather: Gather) -> None:
        """Insert `tail` between `duty_step` and `gather`. The iterations wait during its blur."""
        m.submodules.tail = tail
        tail.blur.take_tables(m, self.control)
        connect(m, duty_step.o, tail.stepped)
        connect(m, gather.leds, tail.effective)
        m.d.comb += [
            tail.sent.valid.eq(self.o.valid),
            tail.sent.payload.eq(duty_step.duty),
            tail.gradients.eq(duty_step.gradient),
            tail.clearing.eq(self._sequencer.clearing),
            tail.led.eq(duty_step.led),
            duty_step.tail_step.eq(tail.tail_step),
            self._sequencer.stall.eq(tail.busy),
        ]

    def _add_pause(self, m: Module) -> None:
        """Connect everything whose change must keep the solver running to a `Pause`."""
        control, sequencer = self.control, self._sequencer
        settings = Cat(
            control.price, control.kick, self.ceiling if self.panel.boost.zone_limit else ()
        )
        settings = Cat(settings, self.surcharge if self.panel.boosts else ())
        ports = members_of(control)
        tables = [ports[table.name] for table in self.block.all(Table)]
        m.submodules.pause = pause = Pause(self._plan.bands, len(settings))
        m.d.comb += [
            pause.restart.eq(sequencer.restart),
            pause.changed.eq(
                self.target.valid & ~Cat(it.unchanged for it in self.target.payload).all()
            ),
            pause.table_written.eq(Cat(table.en for table in tables).any()),
            pause.measured.eq(sequencer.measured),
            pause.settings.eq(settings),
            sequencer.skip_through.eq(pause.skip_through),
        ]
