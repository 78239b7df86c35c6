"""The LED ramp: several sets per frame, so that the LEDs change in step with the LCD."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.leds.ramp import RampPlan
from ...spec.panel import Panel
from ..lib.pipeline import count, timer
from ..ports import drive_store, table_write
from .ports import zone_drive, zone_target
from .sweeper import SWEEP, Sweeper


class Ramp(wiring.Component):
    """Takes a frame's drive codes as targets, and makes one set for each update of the plan.

    A frame that begins early cuts the last frame's updates short.

    Members
    -------
    i : In(stream.Signature(zone_target(panel)))
        A frame's drive codes.
    o : Out(stream.Signature(zone_drive(panel)))
        The sets, to the scheduler.
    stored : Out(drive_store(panel))
        Reads the latest set back from the scheduler.
    steps : In(table_write(steps))
        The host's write port for the table `driver.steps`.
    safe : In(drive_bits)
        The safe level, from which the first frame's ramp starts.
    enable : In(1)
        While it is low, a frame's codes pass straight through.
    by_rows : In(1)
        The driver changes the LEDs row by row. Under a power limit the codes then make one set even
        without `enable`, in which rises wait for the falls.
    fill : In(1)
        The register `driver.fill`.
    live : In(1)
        The LEDs show the video's sets, and not `safe`.
    begun : In(1)
        The frame of the latest codes has begun to leave the core.
    delayed : In(1)
        That frame's first set is due.
    spent : In(1)
        As on the scheduler.
    due, discard : Out(1)
        As on the scheduler.
    """

    def __init__(self, panel: Panel, plan: RampPlan, steps: Table) -> None:
        self._panel, self._plan, self._sweeper = panel, plan, Sweeper(panel, steps)
        # The latest frame's codes passed straight through, or they are being ramped.
        self._passed, self._ramped = Signal(name="passed"), Signal(name="ramped")
        super().__init__(
            {
                "i": In(stream.Signature(zone_target(panel))),
                "o": Out(stream.Signature(zone_drive(panel))),
                "stored": Out(drive_store(panel)),
                "steps": In(table_write(steps)),
                "safe": In(panel.driver.drive_bits),
                **dict.fromkeys(("enable", "by_rows", "fill"), In(1)),
                **dict.fromkeys(("live", "begun", "delayed", "spent"), In(1)),
                **dict.fromkeys(("due", "discard"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.sweeper = sweeper = self._sweeper
        connect(m, flipped(self.steps), sweeper.steps)
        connect(m, sweeper.stored, flipped(self.stored))
        m.d.comb += sweeper.safe.eq(self.safe)

        update, swept = Signal(range(plan.updates)), Signal()
        number, sends = count(m, swept, len(plan.sweeps), "sweep")
        with m.Switch(number):
            for own, sweep in enumerate(plan.sweeps):
                with m.Case(own):
                    m.d.comb += sweeper.sweep.eq(SWEEP.const(sweep._asdict()))
        with m.If(~self.fill):
            m.d.comb += sweeper.sweep.blurred.eq(0)
        m.d.comb += sweeper.opens.eq(number == 0)

        overtaken = self.i.valid & (self.begun | ~self._ramped | ~self.live)
        renews, takes = Signal(), Signal()
        due = self._due(m, renews, update == 0, overtaken)
        self._send(m, renews)
        self._take(m, takes)
        with m.FSM():
            with m.State("take"):
                m.d.comb += takes.eq(~sweeper.done)
                m.d.sync += update.eq(0)
                with m.If(sweeper.done):
                    m.next = "start"
            with m.State("start"), m.If(~sends | self.spent):
                m.d.comb += [sweeper.start.eq(1), renews.eq(sends)]
                m.next = "sweep"
            with m.State("sweep"), m.If(sweeper.done):
                m.d.comb += swept.eq(1)
                m.next = "start"
                with m.If(sends):
                    m.next = "wait"
            with m.State("wait"), m.If(due):
                m.d.sync += update.eq(update + 1)
                m.next = "start"
                with m.If((update == plan.updates - 1) | overtaken | ~self._ramped | ~self.live):
                    m.next = "take"
        m.d.comb += self.discard.eq(renews | sweeper.forget)
        return m

    def _due(self, m: Module, renews: Value, first: Value, overtaken: Value) -> Signal:
        """Time the set that `renews` begins. The result stays high until the next one."""
        due, leads, ticks = Signal(), Signal(), Signal()
        interval = self._plan.interval - 1
        m.d.comb += ticks.eq(timer(m, ticks | leads & ~due, interval, interval + 1))
        with m.If(renews):
            m.d.sync += [due.eq(0), leads.eq(first)]
        with m.Elif(Mux(leads, self.delayed, ticks) | overtaken):
            m.d.sync += due.eq(1)
        m.d.comb += self.due.eq(Mux(self._passed, self.delayed, due))
        return due

    def _take(self, m: Module, takes: Value) -> None:
        """While `takes`, hand each zone to the sweeper colour by colour, or straight on."""
        sweeper, zone, limit = self._sweeper, self.i.payload.zone, self.i.payload.limit
        plain = ~self.enable & ~(self.by_rows & ~limit.all())
        passes, offered = Mux(zone.first, plain, self._passed), takes & self.i.valid
        with m.If(takes & passes):
            m.d.comb += [self.o.valid.eq(self.i.valid), self.o.payload.eq(zone)]

        # `whole`: the incoming set was seen from its first zone. `shown`: a set has reached the
        # LEDs.
        whole, shown = Signal(), Signal()
        colour, last = count(m, offered & ~passes, self._panel.colours, "colour")
        m.d.comb += [
            self.i.ready.eq(takes & Mux(passes, self.o.ready, last)),
            sweeper.targets.valid.eq(offered & ~passes & (whole | zone.first)),
            sweeper.targets.payload.eq(zone.drive[colour]),
            sweeper.rewind.eq(sweeper.targets.valid & zone.first & (colour == 0)),
            sweeper.forget.eq(sweeper.rewind & ~shown),
        ]
        m.d.sync += shown.eq(self.live & (shown | self.due))
        with m.If(sweeper.done):
            m.d.sync += whole.eq(0)
        with m.If(offered & passes & self.o.ready):
            m.d.sync += self._passed.eq(1)
        with m.If(sweeper.rewind):
            # Codes that passed straight through have left the ramp no state to start from.
            unknown = self._passed & shown
            m.d.sync += [
                whole.eq(1),
                self._passed.eq(0),
                self._ramped.eq(self.enable),
                sweeper.jump.eq(unknown | ~self.enable),
                sweeper.limited.eq(~unknown),
                sweeper.limit.eq(limit),
            ]

    def _send(self, m: Module, renews: Value) -> None:
        """Gather the sweeper's drive codes into zones."""
        made, colours = self._sweeper.o, self._panel.colours
        _, last = count(m, made.valid, colours, "made")
        earlier, first = Signal((colours - 1) * len(made.payload), reset_less=True), Signal()
        drives = Cat(earlier, made.payload)
        with m.If(made.valid):
            m.d.sync += earlier.eq(drives[len(made.payload) :])
        m.d.sync += first.eq(renews | first & ~(made.valid & last))
        m.d.comb += [
            self.o.valid.eq(made.valid & last),
            self.o.payload.drive.eq(drives),
            self.o.payload.first.eq(first),
        ]
