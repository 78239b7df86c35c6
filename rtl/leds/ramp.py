"""The LED ramp: several sets per frame, so that the LEDs change in step with the LCD."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...spec.blocks import Table
from ...spec.leds.ramp import RampPlan
from ...spec.panel import Panel
from ...spec.sensors.thermal import bank_bits
from ...spec.timing import Timing
from ..lib.pipeline import count
from ..ports import drive_store, led_scale, table_write
from .pacer import Pacer
from .ports import zone_drive, zone_target
from .sweeper import SWEEP, Sweeper


class Ramp(wiring.Component):
    """Takes a frame's drive codes as targets, and makes one set for each update.

    The pacer says when each update begins. A frame's codes wait outside until it has begun, so
    that the ramp can go on with the last frame through a blanking of any length.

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
    bank : In(bank_bits(panel))
        As on the sweeper.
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
        Without `enable`, that frame's one set is due.
    lines : In(range(height + 1))
        The raster's finished lines.
    spent : In(1)
        As on the scheduler.
    due, discard : Out(1)
        As on the scheduler.
    """

    def __init__(self, panel: Panel, timing: Timing, plan: RampPlan, steps: Table) -> None:
        self._panel, self._plan = panel, plan
        self._sweeper = Sweeper(panel, steps, plan.updates)
        self._pacer = Pacer(plan, timing, panel.host.clock_mhz)
        # The latest frame's codes passed straight through, or they are being ramped.
        self._passed, self._ramped = Signal(name="passed"), Signal(name="ramped")
        self._scale = Signal(led_scale(panel), name="scale", reset_less=True)
        super().__init__(
            {
                "i": In(stream.Signature(zone_target(panel))),
                "o": Out(stream.Signature(zone_drive(panel))),
                "stored": Out(drive_store(panel)),
                "steps": In(table_write(steps)),
                "safe": In(panel.driver.drive_bits),
                "bank": In(bank_bits(panel)),
                **dict.fromkeys(("enable", "by_rows", "fill"), In(1)),
                **dict.fromkeys(("live", "begun", "delayed", "spent"), In(1)),
                "lines": In(range(panel.lcd.height + 1)),
                **dict.fromkeys(("due", "discard"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, plan = Module(), self._plan
        m.submodules.sweeper = sweeper = self._sweeper
        connect(m, flipped(self.steps), sweeper.steps)
        connect(m, sweeper.stored, flipped(self.stored))
        m.d.comb += [sweeper.safe.eq(self.safe), sweeper.bank.eq(self.bank)]

        swept = Signal()
        number, sends = count(m, swept, len(plan.sweeps), "sweep")
        with m.Switch(number):
            for own, sweep in enumerate(plan.sweeps):
                with m.Case(own):
                    m.d.comb += sweeper.sweep.eq(SWEEP.const(sweep._asdict()))
        with m.If(~self.fill):
            m.d.comb += sweeper.sweep.blurred.eq(0)
        m.d.comb += sweeper.opens.eq(number == 0)

        renews, rests = Signal(), Signal()
        self._send(m, renews)  # codes that pass straight through override this
        due, resumes = self._due(m, renews), self._pace(m, rests)
        with m.FSM():
            with m.State("take"):
                m.d.comb += rests.eq(~sweeper.done)
                with m.If(sweeper.done | resumes):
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
                m.next = "take"
        m.d.comb += self.discard.eq(renews | sweeper.forget)
        return m

    def _pace(self, m: Module, rests: Value) -> Value:
        """Begin updates while the ramp `rests`. The result flags one that needs no new codes."""
        m.submodules.pacer = pacer = self._pacer
        first, update = self.i.payload.zone.first, pacer.o.payload
        starts, opened = pacer.o.valid & pacer.o.ready, Signal()
        m.d.sync += opened.eq(rests & self.begun & self.enable & (opened | starts & update.opens))
        taking = self._take(m, rests & (opened | ~first | ~self.enable))
        m.d.comb += [
            pacer.begun.eq(self.begun),
            pacer.waiting.eq(self.i.valid & first),
            pacer.running.eq(self._ramped & self.live & ~taking),
            pacer.lines.eq(self.lines),
            pacer.o.ready.eq(rests & self.enable & ~opened),
            self._sweeper.holds.eq(starts & update.holds),
            self._sweeper.wraps.eq(starts & update.wraps),
        ]
        return starts & ~update.opens

    def _due(self, m: Module, renews: Value) -> Signal:
        """Time the set that `renews` begins. The result stays high until the next one."""
        due = Signal()
        with m.If(renews):
            m.d.sync += due.eq(0)
        with m.Elif(Mux(self._ramped, self._pacer.due, self.delayed | self.i.valid)):
            m.d.sync += due.eq(1)
        m.d.comb += self.due.eq(Mux(self._passed, self.delayed, due))
        return due

    def _take(self, m: Module, takes: Value) -> Signal:
        """While `takes`, hand each zone to the sweeper colour by colour, or straight on.

        The result is high while the sweeper has part of a frame's codes.
        """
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
            m.d.sync += [self._passed.eq(1), self._ramped.eq(0)]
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
                self._scale.eq(zone.scale),
            ]
        return whole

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
            self.o.payload.scale.eq(self._scale),
        ]
