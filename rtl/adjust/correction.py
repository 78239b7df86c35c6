"""The RTL of LED correction. spec/adjust/correction.py explains its terms."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...spec.adjust.correction import CORRECTION_STAGE, output_tables
from ...spec.adjust.correction_shares import Fault, sites
from ...spec.blocks import Table
from ...spec.formats import DUTY, EMITTED, FACTOR
from ...spec.panel import Panel
from ...spec.places import is_irregular
from ..lib.levels import average
from ..lib.pipeline import (
    MULTIPLY_CLOCKS,
    clocked,
    count,
    delay,
    delay_flag,
    multiply,
    round_off,
    saturate,
)
from ..lib.presence import has_led
from ..lib.ram import READ_CLOCKS, Ram, look_up, rom
from ..ports import led_output, table_write, zone_flow
from ..stage import Stage, Tap
from .correction_spill import Spill

_LIGHT_CLOCKS = MULTIPLY_CLOCKS + 1
_TRIAL_CLOCKS = 3
_SHORTFALL_CLOCKS = _TRIAL_CLOCKS + _LIGHT_CLOCKS + 2
_DRIVE_CLOCKS = DUTY.bits + 3


class Correction(Stage):
    """Finds the drive that gives the requested light, and the light that a drive really gives.

    Each frame takes three passes over the zones, at up to one zone per clock:

    1. The duties on `i` are stored in a RAM, because they may come with gaps.
    2. They are read back without gaps, and go through `_shortfall`, `Spill` and `_drive` to `o`.
    3. The final drive returns on `drive`, and its light leaves on `emitted`.

    Members
    -------
    i : In(zone_flow(panel))
        The requested light, as the duties of nominal LEDs.
    o : Out(zone_flow(panel))
        The duties that give this light. The last leaves `cycles` clocks after the last of `i`.
    drive : In(zone_flow(panel))
        The final drive after the power limit, as DUTY. It must come after `o` has finished.
    emitted : Out(zone_flow(panel, EMITTED.bits))
        The light for the light field stage, `latency` clocks after `drive`.
    outputs : In(stream.Signature(led_output(panel)))
        Rewrites one LED's output. It is held up from the start of `i` to the end of `drive`, so
        that all passes see the same table.
    """

    spec = CORRECTION_STAGE

    latency = READ_CLOCKS + _LIGHT_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        self._target_clocks = READ_CLOCKS + _SHORTFALL_CLOCKS + Spill.latency_of(panel)
        self.cycles = panel.zones + self._target_clocks + _DRIVE_CLOCKS
        super().__init__(
            panel,
            {
                "i": In(zone_flow(panel)),
                "o": Out(zone_flow(panel)),
                "drive": In(zone_flow(panel)),
                "emitted": Out(zone_flow(panel, EMITTED.bits)),
                "outputs": In(stream.Signature(led_output(panel))),
            },
        )

    def taps(self) -> dict[str, Tap]:
        return {**super().taps(), "emitted": Tap(self.emitted, self.panel.zones)}

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, control = self.panel, self.control
        m.submodules.requests = store = Ram(self.i.payload.shape(), panel.zones)
        reading = Signal()
        # The passes never overlap, so they share one counter.
        zone, last = count(m, self.i.valid | reading | self.drive.valid, panel.zones, "zone")
        m.d.sync += reading.eq(Mux(last, self.i.valid, reading))
        # `_drive` needs each LED's output again. A second read of the table, at `late_zone`,
        # replaces a delay line as long as the spill's latency.
        spilling = delay_flag(m, reading, READ_CLOCKS + _SHORTFALL_CLOCKS)
        rereading = delay_flag(m, spilling, Spill.latency_of(panel) - READ_CLOCKS)
        late_zone, _ = count(m, rereading, panel.zones, "late_zone")
        m.d.comb += [
            *store.write(zone, self.i.payload, self.i.valid),
            store.read_addr.eq(zone),
            self.o.valid.eq(delay_flag(m, rereading, READ_CLOCKS + _DRIVE_CLOCKS)),
            self.emitted.valid.eq(delay_flag(m, self.drive.valid, self.latency)),
        ]
        self._pace_outputs(m, self.drive.valid & last)
        site, present = self._site(m, reading), has_led(m, panel, late_zone)

        for colour, name in enumerate(output_tables(panel)):
            table = self.block.table(name)
            port = self._table_port(m, table, colour)
            requested, output = store.read_data[colour], look_up(m, table, port, zone)
            shortfall, fault = self._shortfall(m, requested, output)
            m.submodules[f"spill_{colour}"] = spill = Spill(panel, self.block.table("shares"))
            late_output = look_up(m, table, port, late_zone)
            light = _light(m, delay(m, self.drive.payload[colour], READ_CLOCKS), output)
            m.d.comb += [
                spill.shares.addr.eq(control.shares.addr),
                spill.shares.data.eq(control.shares.data),
                spill.shares.en.eq(control.shares.en),
                spill.valid.eq(spilling),
                spill.requested.eq(delay(m, requested, _SHORTFALL_CLOCKS)),
                spill.shortfall.eq(shortfall),
                spill.fault.eq(fault),
                Cat(spill.exposed, spill.kind).eq(site),
                self.o.payload[colour].eq(self._drive(m, spill.target, late_output, present)),
                self.emitted.payload[colour].eq(
                    clocked(m, Mux(control.lcd, light, delay(m, requested, _LIGHT_CLOCKS)))
                ),
            ]
        return m

    def _site(self, m: Module, reading: Value) -> Value:
        """Each zone's `exposed` with its `kind` above it, in time for the spill."""
        if not is_irregular(self.panel):
            return Const(0)
        kind, exposed, _ = sites(self.panel)
        zone, _ = count(m, delay_flag(m, reading, _SHORTFALL_CLOCKS), self.panel.zones, "site")
        return rom(m, kind << 1 | exposed, zone)

    def _pace_outputs(self, m: Module, finished: Value) -> None:
        """Hold up `outputs` while a frame is being corrected, or while the host writes a table."""
        busy = Signal()
        stays_busy = self.i.valid | busy & ~finished
        host = Cat(getattr(self.control, name).en for name in output_tables(self.panel)).any()
        m.d.sync += busy.eq(stays_busy)
        # A write that is accepted as `i` begins reaches the table before the second pass reads it,
        # unless the panel has only one zone.
        late = self.i.valid if self.panel.zones == 1 else 0
        m.d.comb += self.outputs.ready.eq(~(clocked(m, stays_busy | host, "blocked") | late))

    def _table_port(self, m: Module, table: Table, colour: int) -> Any:
        """A write port that merges the host's writes with those on `outputs`.

        Its registers have no reset, so a restart of the core cannot lose a write.
        """
        host, new = getattr(self.control, table.name), self.outputs.payload
        en, addr, value = (clocked(m, signal) for signal in (host.en, host.addr, host.data))
        port = table_write(table).create()
        accepted = self.outputs.valid & self.outputs.ready & (new.colour == colour)
        m.d.comb += [
            port.en.eq(clocked(m, en | accepted)),
            port.addr.eq(clocked(m, Mux(en, addr, new.zone))),
            port.data.eq(clocked(m, Mux(en, value, new.output))),
        ]
        return port

    def _lowers(self, output: Value) -> Value:
        """Whether this LED is too bright, and its neighbours are to be lowered instead of it."""
        return self.control.lower & (output > FACTOR.one)

    def _limit(self, m: Module, output: Value, clocks: int, present: Value | int = 1) -> Value:
        """The highest drive of an LED with this output, `clocks` later: 0, `cap` or full."""
        dead = delay(m, (output < self.control.dead_below) | (present == 0), clocks - 1)
        worn = delay(m, output < self.control.worn_below, clocks - 1)
        return clocked(m, Mux(dead, 0, Mux(worn, self.control.cap, DUTY.max)), "limit")

    def _shortfall(self, m: Module, requested: Value, output: Value) -> tuple[Value, Value]:
        """The light that the neighbours are to make up, and the Fault, _SHORTFALL_CLOCKS later."""
        control = self.control
        # Clocks 1 and 2: the kind of fault, and the LED's highest drive.
        lowers, very_weak = (
            clocked(m, self._lowers(output)),
            clocked(m, output < control.wide_below),
        )
        scaled = clocked(m, control.scale & ~lowers)
        limit, unscaled = self._limit(m, output, 2), delay(m, requested, 2)
        # Clock 3: the most that this LED will be driven at. Clocks 4 to 6: the light of that drive.
        # Clock 7: the requested light less that light.
        trial = clocked(m, Mux(scaled | (limit < unscaled), limit, unscaled), "trial")
        trial_light = _light(m, trial, delay(m, output, _TRIAL_CLOCKS))
        missing = clocked(
            m, delay(m, requested, _TRIAL_CLOCKS + _LIGHT_CLOCKS) - trial_light, "missing"
        )

        # Clock 8: a surplus is passed on only for a bright LED whose neighbours are lowered.
        lowers, very_weak = (delay(m, flag, _SHORTFALL_CLOCKS - 2) for flag in (lowers, very_weak))
        passed_on = lowers | control.neighbours & (missing >= 0)
        fault = Mux(lowers, Fault.BRIGHT, Mux(very_weak, Fault.VERY_WEAK, Fault.WEAK))
        return clocked(m, Mux(passed_on, missing, 0), "shortfall"), clocked(m, fault, "fault")

    def _drive(self, m: Module, target: Value, output: Value, present: Value) -> Value:
        """The drive that gives the light `target`, within the LED's limit, _DRIVE_CLOCKS later."""
        # Clocks 1 and 2: the divisor, which is the LED's output, or 1 if the duty is not scaled.
        scaled = clocked(m, self.control.scale & ~self._lowers(output))
        divisor = clocked(m, Mux(scaled, clocked(m, output), FACTOR.one), "divisor")
        target = delay(m, saturate(target, FACTOR.bits), 2)
        # Clocks 3 to 18: a pipelined divider finds one bit per clock. Clock 19: the limit.
        quotient = average(m, Cat(Const(0, FACTOR.shift), target), divisor, DUTY.bits)
        overflows = delay(m, target >= divisor, DUTY.bits)
        limit = self._limit(m, output, _DRIVE_CLOCKS - 1, present)
        return clocked(m, Mux(overflows | (limit < quotient), limit, quotient), "drive")


def _light(m: Module, drive: Value, output: Value) -> Value:
    """The light of an LED with this output at this drive, _LIGHT_CLOCKS later."""
    return clocked(m, round_off(multiply(m, drive, output), FACTOR.shift)[: EMITTED.bits], "light")
