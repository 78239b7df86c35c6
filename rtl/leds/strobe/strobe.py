"""The top of the strobe."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ....spec.leds.driver import panel_strobe
from ....spec.leds.strobe import DITHER_BITS, GAIN, PASS_CLOCKS, STROBE_BLOCK
from ....spec.panel import Panel
from ....spec.timing import Timing
from ...lib.pipeline import MULTIPLY_CLOCKS, clocked, count, delay, delay_flag, multiply, scaled
from ...lib.ram import READ_CLOCKS, Ram
from ...ports import control, flow
from ..ports import DRIVE_CLOCKS, feed
from .pulses import Pulses
from .scan import Scan

_SCALED = DRIVE_CLOCKS + MULTIPLY_CLOCKS + 1
"""Clocks from an LED's turn in a pass until its strobed code is ready."""

assert Scan.latency == DRIVE_CLOCKS and Pulses.latency + _SCALED + 8 <= PASS_CLOCKS


class Strobe(wiring.Component):
    """Takes sets as a driver does, and offers the driver a strobed copy of the latest in each tick.

    In each tick, one pass over the LEDs multiplies every code by its row's gain and stores it in
    one of two banks, while the driver reads the other. No gain is over 1, so the strobe keeps the
    power limit. An override is not strobed.

    Members
    -------
    control : In(control(block))
        The registers of block `strobe`.
    begun : In(1)
        It rises at a dimmed frame's first pixel.
    lines : In(range(height + 1))
        The raster's finished lines.
    i : In(feed(panel))
        The sets, from the scheduler.
    o : Out(feed(panel))
        To the driver. A set is offered only in the first clock of its tick, and is due at once.
        The first tick begins with the reset, and has no set.

    Attributes
    ----------
    tick : Signal
        High in the last clock of each tick.
    made : flow(drive_bits)
        Each pass's codes, in raster order.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._plan = panel, panel_strobe(panel)
        self._leds, self._bits = panel.zones * panel.colours, panel.driver.drive_bits
        self.block = STROBE_BLOCK.block(panel, timing, self._plan)
        self.tick, self.made = Signal(), flow(self._bits).create(path=("made",))
        super().__init__(
            {
                "control": In(control(self.block)),
                "begun": In(1),
                "lines": In(range(panel.lcd.height + 1)),
                "i": In(feed(panel)),
                "o": Out(feed(panel)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, panel, control = Module(), self._panel, self.control
        m.submodules.pulses = pulses = Pulses(self._plan)
        m.submodules.scan = scan = Scan(self._plan, len(control.guard))
        m.d.comb += self.tick.eq(count(m, Const(1), self._plan.tick, "phase")[1])
        with m.If(self.tick):
            m.d.sync += [pulses.share.eq(control.share), scan.guard.eq(control.guard)]
        m.d.sync += pulses.finished.eq(self.lines == panel.lcd.height)
        m.d.comb += [
            pulses.tick.eq(self.tick),
            pulses.begins.eq(self.begun & ~clocked(m, self.begun)),
            control.window.eq(pulses.window),
            scan.i.valid.eq(delay_flag(m, self.tick, Pulses.latency)),
            scan.i.payload.eq(pulses.gain),
            scan.share.eq(pulses.share),
            scan.scan.eq(pulses.scan),
        ]

        passing, led = Signal(), self.i.led
        colour, zone_ends = count(m, passing, panel.colours, "colour")
        zone, last_zone = count(m, passing & zone_ends, panel.zones, "zone")
        _, row_ends = count(m, passing & zone_ends, panel.backlight.columns, "column")
        last = passing & zone_ends & last_zone
        m.d.sync += passing.eq(delay_flag(m, scan.i.valid, 1) | passing & ~last)
        m.d.comb += [
            led.zone.eq(zone),
            led.colour.eq(colour),
            scan.next_row.eq(passing & zone_ends & row_ends),
        ]

        fresh, overriding, known = self._take(m, delay_flag(m, last, DRIVE_CLOCKS))
        m.submodules.held = held = Ram(self._bits, self._leds)
        place = delay(m, self._place(led), DRIVE_CLOCKS)
        arrives = delay_flag(m, passing, DRIVE_CLOCKS)
        drive = Mux(fresh, self.i.drive, delay(m, held.read_data, DRIVE_CLOCKS - READ_CLOCKS))
        product = multiply(m, drive, Mux(overriding, GAIN.one, scan.gain))
        rounded = product[GAIN.shift - DITHER_BITS :] + scan.dither
        m.d.comb += [
            held.read_addr.eq(self._place(led)),
            *held.write(place, self.i.drive, arrives & fresh),
            self.made.valid.eq(delay_flag(m, arrives, _SCALED - DRIVE_CLOCKS)),
            self.made.payload.eq(clocked(m, rounded[DITHER_BITS:][: self._bits], "strobed")),
        ]
        self._offer(m, delay(m, place, _SCALED - DRIVE_CLOCKS), known)
        return m

    def _take(self, m: Module, passed: Value) -> tuple[Signal, Signal, Signal]:
        """Take each set in the first pass after it is due.

        Returns whether this pass takes one, whether the latest is an override, and whether there
        has been any.
        """
        port, fresh, overriding, known = self.i, Signal(), Signal(), Signal()
        with m.FSM():
            with m.State("idle"):
                m.d.comb += port.idle.eq(1)
                with m.If(port.offered):
                    m.next = "wait"
            with m.State("wait"):
                with m.If(port.withdrawn):
                    m.next = "done"
                with m.Elif(port.due):
                    m.d.sync += port.reached.eq(self._panel.zones)
                    m.next = "due"
            with m.State("due"), m.If(self.tick):
                m.d.sync += [fresh.eq(1), overriding.eq(port.overriding), known.eq(1)]
                m.next = "pass"
            with m.State("pass"), m.If(passed):
                m.d.sync += [fresh.eq(0), port.reached.eq(0)]
                m.next = "done"
                with m.If(overriding):  # calibration measures the light as soon as it is `done`
                    m.next = "ready"
            with m.State("ready"), m.If(self.tick):
                m.next = "showing"
            with m.State("showing"), m.If(self.tick):
                m.next = "done"
            with m.State("done"):
                m.d.comb += port.done.eq(1)
                m.next = "idle"
        return fresh, overriding, known

    def _offer(self, m: Module, place: Value, known: Value) -> None:
        """Store `made` at `place` of one bank, and answer the driver from the other."""
        port, bank, lit = self.o, Signal(), Signal()
        m.submodules.banks = banks = Ram(self._bits, 2 * self._leds)
        m.d.sync += port.offered.eq(self.tick & known)
        with m.If(self.tick):
            m.d.sync += [bank.eq(~bank), lit.eq(known)]
        m.d.comb += [
            *banks.write(Cat(~bank, place), self.made.payload, self.made.valid),
            banks.read_addr.eq(Cat(bank, self._place(port.led))),
            port.due.eq(1),
        ]
        exists = delay(m, lit & (port.led.zone < self._panel.zones), READ_CLOCKS)
        m.d.sync += port.drive.eq(Mux(exists, banks.read_data, 0))

    def _place(self, led: Any) -> Value:
        """An LED's number in raster order."""
        number = scaled(led.zone, 3) + led.colour if self._panel.colours == 3 else led.zone
        return number[: (self._leds - 1).bit_length()]
