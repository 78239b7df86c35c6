"""Direct PWM: one pin per LED."""

from itertools import pairwise
from typing import Any

import numpy as np
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.leds.steps import DITHER_CLOCKS, step_plan
from ...spec.panel import Panel
from ...spec.places import led_places
from ..lib.pipeline import clocked, count, delay, delay_flag, timer
from ..lib.ram import READ_CLOCKS, Ram
from ..ports import control
from .ports import DRIVE_CLOCKS, drive_clocks, feed, led_pins
from .steps import pulse_of


class PwmBank(wiring.Component):
    """PWM outputs with a period of `2 ** bits - 1` clocks, whose starts are spread evenly over it.

    The spread starts keep the supply current even. Each output takes its duty once, at the start of
    its period, so there are no runt pulses. It costs only a register for the pulse's end, and a
    comparator.

    Members
    -------
    asks : Out(1)
        An output's period is about to start.
    output : Out(range(outputs))
        That output's number.
    duty : In(bits)
        Its duty, `lead` clocks after `asks`. Two clocks later the pin goes high for that many
        clocks.
    pins : Out(outputs)
        The outputs.
    """

    def __init__(self, outputs: int, bits: int, lead: int) -> None:
        self._period, self._lead = (1 << bits) - 1, lead
        assert outputs <= self._period
        self.now = Signal(bits)
        self.ends = [Signal(bits, name=f"end_{n}", reset_less=True) for n in range(outputs)]
        super().__init__(
            {
                "asks": Out(1),
                "output": Out(range(outputs)),
                "duty": In(bits),
                "pins": Out(outputs),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        outputs, period = len(self.ends), self._period
        # Bresenham's method: `outputs` starts in every `period` clocks.
        error = Signal(range(period), init=period - 1)
        m.d.comb += self.asks.eq(error >= period - outputs)
        m.d.sync += [
            error.eq(error + Mux(self.asks, outputs - period, outputs)),
            self.now.eq(self.now + 1),
        ]
        m.d.comb += self.output.eq(count(m, self.asks, outputs, "asking")[0])

        starts = delay_flag(m, self.asks, self._lead + 1)
        starting = delay(m, self.output, self._lead + 1)
        end, lit = clocked(m, self.now + self.duty + 1), clocked(m, self.duty != 0)
        for n, own_end in enumerate(self.ends):
            with m.If(starts & (starting == n)):
                m.d.sync += [own_end.eq(end), self.pins[n].eq(lit)]
            with m.Elif(own_end == self.now):
                m.d.sync += self.pins[n].eq(0)
        return m


def _name_outputs(m: Module, panel: Panel, bank: PwmBank, led: Any) -> Any:
    """Keep the name of `bank.output`'s LED in `led`, which is also the result."""
    if not led_places(panel).complete:
        return _name_present_outputs(m, panel, bank, led)
    last = bank.output == len(bank.pins) - 1
    with m.If(bank.asks):
        m.d.sync += led.colour.eq(led.colour + 1)
        with m.If(last | (led.colour == panel.colours - 1)):
            m.d.sync += [led.zone.eq(Mux(last, 0, led.zone + 1)), led.colour.eq(0)]
    return led


def _name_present_outputs(m: Module, panel: Panel, bank: PwmBank, led: Any) -> Any:
    """The same where some places have no LED, and so no output. The zone jumps over each gap."""
    zones = np.flatnonzero(led_places(panel).present).tolist()
    zone, last = Signal.like(led.zone, init=zones[0]), bank.output == len(bank.pins) - 1
    m.d.comb += led.zone.eq(zone)
    with m.If(bank.asks & last):
        m.d.sync += [zone.eq(zone.init), led.colour.eq(0)]
    with m.Elif(bank.asks & (led.colour == panel.colours - 1)):
        m.d.sync += [zone.eq(zone + 1), led.colour.eq(0)]
        with m.Switch(zone):
            for before, after in pairwise(zones):
                if after > before + 1:
                    with m.Case(before):
                        m.d.sync += zone.eq(after)
    with m.Elif(bank.asks):
        m.d.sync += led.colour.eq(led.colour + 1)
    return led


class StrobedPwm(wiring.Component):
    """Shows the strobe's sets on a `PwmBank`, without a handshake.

    The first output's periods and the strobe's ticks both count from the reset, and a tick is a
    whole number of periods. Every output therefore shows every set for exactly one tick.

    Members
    -------
    feed : In(feed(panel))
        The sets, from the strobe.
    pins : Out(led_pins(panel))
        One PWM pin per LED.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__({"feed": In(feed(panel)), "pins": Out(led_pins(panel))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.bank = bank = PwmBank(len(self.pins.pwm), len(self.feed.drive), DRIVE_CLOCKS)
        _name_outputs(m, self._panel, bank, self.feed.led)
        m.d.comb += [bank.duty.eq(self.feed.drive), self.pins.pwm.eq(bank.pins)]
        return m


class PwmDriver(wiring.Component):
    """Shows each set on a `PwmBank`. Once a set is due, a row of zones opens every `row_time`
    clocks.

    An output in an open row takes its new duty when its next period starts. The driver keeps that
    duty in a RAM of its own, so that the next set can arrive meanwhile. With the dimmer, a duty is
    a number of steps, which is dithered from period to period.

    Members
    -------
    feed : In(feed(panel))
        The sets, from the scheduler.
    control : In(control(block))
        The registers of block `driver`.
    pins : Out(led_pins(panel))
        One PWM pin per LED.
    """

    def __init__(self, panel: Panel, block: Block) -> None:
        self._panel = panel
        super().__init__(
            {"feed": In(feed(panel)), "control": In(control(block)), "pins": Out(led_pins(panel))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, outputs, plan = self._panel, len(self.pins.pwm), step_plan(self._panel)
        fetched, dithers = drive_clocks(panel), plan.dither_bits > 0
        lead = fetched + DITHER_CLOCKS * dithers
        m.submodules.bank = bank = PwmBank(outputs, plan.drive_bits, lead)
        m.submodules.current = current = Ram(plan.bits, outputs)

        led = _name_outputs(m, panel, bank, self.feed.led)
        primed = self._open_rows(m, bank)
        renews = delay_flag(m, bank.asks & (led.zone < self.feed.reached), fetched)
        old = delay(m, Mux(primed, current.read_data, 0), fetched - READ_CLOCKS)
        duty, output = Mux(renews, self.feed.drive, old), delay(m, bank.output, fetched)
        if dithers:  # each output starts its cycle a period earlier than the one before it
            ends = delay_flag(m, bank.asks & (bank.output == outputs - 1), fetched)
            period, _ = count(m, ends, 1 << plan.dither_bits, "period")
            duty = pulse_of(m, plan, duty, period + output)
        m.d.comb += [
            current.read_addr.eq(bank.output),
            *current.write(output, self.feed.drive, renews),
            bank.duty.eq(duty),
            self.pins.pwm.eq(bank.pins),
        ]
        return m

    def _open_rows(self, m: Module, bank: PwmBank) -> Signal:
        """The state machine that shows a set. The result is high once a set has been shown."""
        port, panel, row_time = self.feed, self._panel, self.control.row_time
        open_zones, primed = port.reached, Signal()
        together = ~port.paced | (row_time == 0)
        opens, left = Signal(), Signal(range(len(bank.pins) + 1))
        waited = timer(m, opens, row_time - 1, 1 << len(row_time))
        with m.If(opens):
            m.d.sync += open_zones.eq(
                Mux(together, panel.zones, open_zones + panel.backlight.columns)
            )
        with m.FSM():
            with m.State("idle"):
                m.d.comb += port.idle.eq(1)
                m.d.sync += left.eq(len(bank.pins))
                with m.If(port.offered):
                    m.next = "wait"
            with m.State("wait"):
                with m.If(port.withdrawn):
                    m.next = "done"
                with m.Elif(port.due):
                    m.d.comb += opens.eq(1)
                    m.next = "rows"
            with m.State("rows"):
                with m.If(together | (open_zones == panel.zones)):
                    m.d.sync += open_zones.eq(panel.zones)
                    m.next = "last period"
                with m.Else():
                    m.d.comb += opens.eq(waited)
            with m.State("last period"):
                m.d.sync += left.eq(left - bank.asks)
                with m.If(left == 0):
                    m.d.sync += [open_zones.eq(0), primed.eq(1)]
                    m.next = "done"
            with m.State("done"):
                m.d.comb += port.done.eq(1)
                m.next = "idle"
        return primed
