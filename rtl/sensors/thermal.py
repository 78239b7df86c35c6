"""From the temperature to the cap on the mean drive code, and to the ramp's bank."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel import Panel
from ...spec.sensors.chips import Fault, Source, fitted_chips, patience_ticks
from ...spec.sensors.conditions import assumed
from ...spec.sensors.thermal import (
    BELIEVED,
    CELSIUS_BITS,
    ENTRY_SHIFT,
    NO_CELSIUS,
    SLEW_SHIFT,
    THERMAL_BLOCK,
    bank_bits,
    first_temperature,
)
from ..lib.pipeline import clocked, delay_flag, smaller
from ..lib.ram import READ_CLOCKS, look_up
from ..ports import control, flow
from .poller import POLL
from .watch import Watch


class Thermal(wiring.Component):
    """Holds the temperature, looks it up, and moves the cap a step after each tick.

    Members
    -------
    control : In(control(block))
        The registers of block `thermal`.
    tick : In(1)
        A pulse every TICK_MS.
    polls : In(flow(POLL))
        The chip's polls, if one is fitted.
    cap : Out(drive_bits)
        The highest mean drive code.
    bank : Out(bank_bits(panel))
        The bank of the ramp's table.
    """

    def __init__(self, panel: Panel) -> None:
        self.block, start = THERMAL_BLOCK.block(panel), assumed(panel)
        self._watch = Watch(fitted_chips(panel).get("thermal"), patience_ticks(panel))
        self._coarse, self._first = panel.thermal.sensor == "lm75", first_temperature(panel)
        members = {"control": In(control(self.block)), "tick": In(1), "polls": In(flow(POLL))}
        members["cap"] = Out(panel.driver.drive_bits, init=start.cap)
        super().__init__(members | {"bank": Out(bank_bits(panel), init=start.bank)})

    def elaborate(self, platform: Any) -> Module:
        m, registers, result = Module(), self.control, self.polls.payload.result
        m.submodules.watch = watch = self._watch
        wiring.connect(m, wiring.flipped(self.polls), watch.polls)
        # A TMP102's four low bits are 0.
        believed = _believed(self._decoded(result)) & (self._coarse or ~result[:4].any())
        host = registers.host_celsius
        m.d.comb += [
            watch.tick.eq(self.tick),
            watch.believed.eq(clocked(m, believed)),
            watch.given.eq(clocked(m, host != NO_CELSIUS)),
            *watch.report(registers),
        ]
        with m.If(watch.given & ~clocked(m, _believed(host))):
            m.d.comb += [registers.source.eq(Source.SAFE), registers.fault.eq(Fault.ABSURD)]

        latest, held = (Signal(signed(CELSIUS_BITS), init=self._first) for _ in range(2))
        given = clocked(m, host)
        with m.If(registers.source == Source.HOST):
            m.d.sync += latest.eq(given)
        with m.Elif(registers.source == Source.SENSOR):
            m.d.sync += latest.eq(self._decoded(watch.result))
        # A fall takes two clocks to judge, so only every other one is acted on.
        judged, fall, tried = Signal(), clocked(m, held - latest, "fall"), clocked(m, latest)
        m.d.sync += judged.eq(~judged)
        with m.If(judged & (fall.as_unsigned() > registers.hysteresis)):
            m.d.sync += held.eq(tried)

        place = Cat(held[ENTRY_SHIFT:-1], ~held[-1])
        entry = look_up(m, self.block.table("table"), registers.table, place)
        with m.If(delay_flag(m, 1, READ_CLOCKS)):
            m.d.sync += self.bank.eq(entry[len(self.cap) :])
        self._slew(m, entry[: len(self.cap)])
        m.d.comb += [registers.temperature.eq(latest), registers.cap.eq(self.cap)]
        if len(self.bank):
            m.d.comb += registers.bank.eq(self.bank)
        return m

    def _slew(self, m: Module, wanted: Value) -> None:
        """Move the cap towards its goal at each tick. A failure never raises that goal."""
        cap, registers = self.cap, self.control
        safe = clocked(m, smaller(wanted, registers.safe_limit), "safe")
        goal = clocked(m, Mux(registers.source == Source.SAFE, safe, wanted), "goal")
        step = cap[SLEW_SHIFT:]
        lowest, highest = clocked(m, cap - step - 1), clocked(m, cap + step + 1)
        falls, rises, near = (clocked(m, it) for it in (goal < lowest, goal > highest, goal))
        with m.If(self.tick):
            m.d.sync += cap.eq(Mux(falls, lowest, Mux(rises, highest, near)))

    def _decoded(self, result: Value) -> Value:
        """An LM75's seven low bits are undefined."""
        return (Cat(Const(0, 3), result[7:]) if self._coarse else result[4:]).as_signed()


def _believed(temperature: Value) -> Value:
    return (temperature >= BELIEVED.start) & (temperature < BELIEVED.stop)
