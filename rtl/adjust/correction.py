"""LED correction: from the light asked for to the drive, and from the drive to the real light."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...spec.adjust.correction import CORRECTION_STAGE, output_tables
from ...spec.adjust.correction_shares import Fault
from ...spec.blocks import Table
from ...spec.formats import DUTY, EMITTED, FACTOR
from ...spec.panel import Panel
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
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..ports import led_output, table_write, zone_flow
from ..stage import Stage, Tap
from .correction_spill import Spill

_LIGHT_CLOCKS = MULTIPLY_CLOCKS + 1
_TRIAL_CLOCKS = 3
_SHORTFALL_CLOCKS = _TRIAL_CLOCKS + _LIGHT_CLOCKS + 2
_DRIVE_CLOCKS = DUTY.bits + 3


class Correction(Stage):
    """Stores a frame's duties, then corrects them at one zone per clock.

    Members
    -------
    i, o : the light asked for, and the drive that gives it.
    drive, emitted : the final drive, once `o` has finished, and its light `latency` clocks later.
    outputs : rewrites one LED's output. It waits from `i` until `drive` has finished, so that both
        see the same table.
    """

    spec = CORRECTION_STAGE

    latency = READ_CLOCKS + _LIGHT_CLOCKS + 1

    def __init__(self, panel: Panel) -> None:
        self._wanted_clocks = READ_CLOCKS + _SHORTFALL_CLOCKS + Spill.latency_of(panel)
        self.cycles = panel.zones + self._wanted_clocks + _DRIVE_CLOCKS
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
        m.submodules.asked = store = Ram(self.i.payload.shape(), panel.zones)
        reading = Signal()
        zone, last = count(m, self.i.valid | reading | self.drive.valid, panel.zones, "zone")
        m.d.sync += reading.eq(Mux(last, self.i.valid, reading))
        spilling = delay_flag(m, reading, READ_CLOCKS + _SHORTFALL_CLOCKS)
        looking = delay_flag(m, spilling, Spill.latency_of(panel) - READ_CLOCKS)
        late_zone, _ = count(m, looking, panel.zones, "late_zone")
        m.d.comb += [
            *store.write(zone, self.i.payload, self.i.valid),
            store.read_addr.eq(zone),
            self.o.valid.eq(delay_flag(m, looking, READ_CLOCKS + _DRIVE_CLOCKS)),
            self.emitted.valid.eq(delay_flag(m, self.drive.valid, self.latency)),
        ]
        self._admit_outputs(m, self.drive.valid & last)

        for colour, name in enumerate(output_tables(panel)):
            table = self.block.table(name)
            port = self._table_port(m, table, colour)
            asked, output = store.read_data[colour], look_up(m, table, port, zone)
            shortfall, fault = self._shortfall(m, asked, output)
            m.submodules[f"spill_{colour}"] = spill = Spill(panel, self.block.table("shares"))
            late_output = look_up(m, table, port, late_zone)
            light = _light(m, delay(m, self.drive.payload[colour], READ_CLOCKS), output)
            m.d.comb += [
                spill.shares.addr.eq(control.shares.addr),
                spill.shares.data.eq(control.shares.data),
                spill.shares.en.eq(control.shares.en),
                spill.valid.eq(spilling),
                spill.asked.eq(delay(m, asked, _SHORTFALL_CLOCKS)),
                spill.shortfall.eq(shortfall),
                spill.fault.eq(fault),
                self.o.payload[colour].eq(self._drive(m, spill.wanted, late_output)),
                self.emitted.payload[colour].eq(
                    clocked(m, Mux(control.lcd, light, delay(m, asked, _LIGHT_CLOCKS)))
                ),
            ]
        return m

    def _admit_outputs(self, m: Module, finished: Value) -> None:
        busy = Signal()
        stays_busy = self.i.valid | busy & ~finished
        host = Cat(getattr(self.control, name).en for name in output_tables(self.panel)).any()
        m.d.sync += busy.eq(stays_busy)
        # What is taken as `i` begins is written before the table is read, unless `i` is one zone.
        late = self.i.valid if self.panel.zones == 1 else 0
        m.d.comb += self.outputs.ready.eq(~(clocked(m, stays_busy | host, "barred") | late))

    def _table_port(self, m: Module, table: Table, colour: int) -> Any:
        """The host's writes merged with `outputs`. No reset can lose one."""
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
        return self.control.lower & (output > FACTOR.one)

    def _limit(self, m: Module, output: Value, clocks: int) -> Value:
        """The highest drive of an LED with this output, `clocks` later."""
        dead = delay(m, output < self.control.dead_below, clocks - 1)
        worn = delay(m, output < self.control.worn_below, clocks - 1)
        return clocked(m, Mux(dead, 0, Mux(worn, self.control.cap, DUTY.max)), "limit")

    def _shortfall(self, m: Module, asked: Value, output: Value) -> tuple[Value, Value]:
        """What the neighbours are to make up, and why, _SHORTFALL_CLOCKS later."""
        control = self.control
        lowers, very_weak = (
            clocked(m, self._lowers(output)),
            clocked(m, output < control.wide_below),
        )
        scaled = clocked(m, control.scale & ~lowers)
        limit, plain = self._limit(m, output, 2), delay(m, asked, 2)
        trial = clocked(m, Mux(scaled | (limit < plain), limit, plain), "trial")
        given = _light(m, trial, delay(m, output, _TRIAL_CLOCKS))
        missing = clocked(m, delay(m, asked, _TRIAL_CLOCKS + _LIGHT_CLOCKS) - given, "missing")

        lowers, very_weak = (delay(m, flag, _SHORTFALL_CLOCKS - 2) for flag in (lowers, very_weak))
        passed_on = lowers | control.neighbours & (missing >= 0)
        fault = Mux(lowers, Fault.BRIGHT, Mux(very_weak, Fault.VERY_WEAK, Fault.WEAK))
        return clocked(m, Mux(passed_on, missing, 0), "shortfall"), clocked(m, fault, "fault")

    def _drive(self, m: Module, wanted: Value, output: Value) -> Value:
        """The drive that gives the light `wanted`, or the nearest allowed, _DRIVE_CLOCKS later."""
        scaled = clocked(m, self.control.scale & ~self._lowers(output))
        divisor = clocked(m, Mux(scaled, clocked(m, output), FACTOR.one), "divisor")
        wanted = delay(m, saturate(wanted, FACTOR.bits), 2)
        quotient = average(m, Cat(Const(0, FACTOR.shift), wanted), divisor, DUTY.bits)
        beyond = delay(m, wanted >= divisor, DUTY.bits)
        limit = self._limit(m, output, _DRIVE_CLOCKS - 1)
        return clocked(m, Mux(beyond | (limit < quotient), limit, quotient), "drive")


def _light(m: Module, drive: Value, output: Value) -> Value:
    """What an LED gives, _LIGHT_CLOCKS later."""
    return clocked(m, round_off(multiply(m, drive, output), FACTOR.shift)[: EMITTED.bits], "light")
