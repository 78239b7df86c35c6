"""The calibration sequencer, which lights one LED after another and works out their outputs."""

from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Block
from ...spec.calibration.calibration import ADC_BITS, fitted_sensors, sensors_of
from ...spec.formats import FACTOR
from ...spec.panel import Panel
from ...spec.places import led_places
from ..lib.pipeline import clocked, count, saturate
from ..lib.presence import has_led
from ..lib.ram import READ_CLOCKS, Ram, look_up
from ..lib.shifter import half_period
from ..ports import led_output, led_override
from .mcp3208 import Mcp3208, adc_pins
from .ram import SharedRam

_SELECT_CLOCKS = READ_CLOCKS + 2
"""Clocks from a new LED or tap until its sensor's number is known."""


class Sequencer(wiring.Component):
    """Goes through all LEDs twice, and reads each LED's sensors first dark and then lit.

    Every fitted sensor starts out flagged as bad. The first round clears the flag of each sensor
    that responds to any LED, and the second round measures with the cleared sensors. The time that
    this takes is mostly the LEDs' settling and the conversions. Absent LEDs are skipped.

    The argument `control` is the port of `block`, which the sequencer reads and drives directly.

    Members
    -------
    override : Out(led_override(panel))
        Takes over the LED drive, to light one LED or none.
    settled : In(1)
        High once the LED drive has applied `override`.
    o : Out(stream.Signature(led_output(panel)))
        Each LED's measured output. An LED with no working sensor is left out.
    adc : Out(adc_pins(sensors))
        The converters' pins.
    """

    def __init__(self, panel: Panel, block: Block, control: Any) -> None:
        self._panel, self._block, self._control = panel, block, control
        self._sensors = sensors_of(panel)
        self._offsets = self._sensors.taps + self._sensors.check_taps
        self._sample_bits = (panel.calibration.samples - 1).bit_length()
        super().__init__(
            {
                "override": Out(led_override(panel)),
                "settled": In(1),
                "o": Out(stream.Signature(led_output(panel))),
                "adc": Out(adc_pins(self._sensors.count)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        panel, control, sensors = self._panel, self._control, self._sensors
        half = half_period(panel.host.clock_mhz, panel.calibration.adc_mhz)
        m.submodules.adc = adc = Mcp3208(sensors.count, half)
        m.submodules.flags = flags = SharedRam(control.sensor_flags, sensors.count)
        wiring.connect(m, adc.pins, wiring.flipped(self.adc))

        # `lit` is high for an LED's lit readings, and `measuring` in the second round.
        busy, lit, measuring, next_led = Signal(), Signal(), Signal(), Signal()
        led, last_led = count(m, next_led, panel.zones * panel.colours, "led")
        colour, last_colour = count(m, next_led, panel.colours, "colour")
        zone, _ = count(m, next_led & last_colour, panel.zones, "zone")
        tap = Signal(range(len(self._offsets)))
        last_tap = tap == Mux(measuring, len(sensors.taps), len(self._offsets)) - 1
        sensor = self._sensor(m, zone, tap)
        entry = Cat(tap[: (len(sensors.taps) - 1).bit_length()], led)
        nominal = look_up(m, self._block.table("nominal"), control.nominal, entry)

        total, clipped = Signal(ADC_BITS + self._sample_bits), Signal()
        m.submodules.darks = darks = Ram(len(total), len(self._offsets))
        rise = saturate(total - darks.read_data, len(total))
        responds = rise >= control.response << self._sample_bits
        bad = Mux(measuring, flags.read_data | clipped, flags.read_data & ~responds)
        # The divisor is twice the nominal rise, which gives the quotient a bit for overflow.
        total_rise = Signal(len(total) + len(sensors.taps).bit_length() + 1)
        total_nominal, quotient = Signal.like(total_rise), Signal(FACTOR.bits + 1)

        wait = Signal(len(control.settle_clocks))
        _, last_sample = count(m, adc.o.valid, panel.calibration.samples, "sample")
        due, fitted = self._timer(m, busy), fitted_sensors(panel).tolist()
        skips, present = not led_places(panel).complete, has_led(m, panel, zone)
        # For each LED, dark and then lit: SETTLE, then SELECT, SAMPLE and EVALUATE for each tap.
        # DIVIDE then finds one bit of the output per clock, and REPORT sends it.
        with m.FSM(init="SET FLAGS") as fsm:
            with m.State("SET FLAGS"):  # clear after a reset, set when a calibration starts
                swept, last_swept = count(m, 1, sensors.count, "swept")
                is_fitted = Cat(map(int, fitted)).bit_select(swept, 1) if skips else 1
                m.d.comb += flags.write(swept, busy & is_fitted, 1)
                m.d.sync += control.bad_sensors.eq(Mux(busy, sum(fitted), 0))
                with m.If(last_swept):
                    m.next = "IDLE"
            with m.State("IDLE"):
                m.d.sync += wait.eq(0)
                with m.If(busy):
                    m.next = "FIND" if skips else "SETTLE"
                with m.Elif(due):
                    m.d.sync += busy.eq(1)
                    m.next = "SET FLAGS"
            if skips:
                with m.State("FIND"), m.If(count(m, 1, READ_CLOCKS, "find")[1]):
                    m.next = "REPORT"  # which sends nothing, since no sensor has been read
                    with m.If(present):
                        m.next = "SETTLE"
            with m.State("SETTLE"), m.If(self.settled):
                m.d.sync += wait.eq(wait + 1)
                with m.If(wait >= control.settle_clocks):
                    m.next = "SELECT"
            with m.State("SELECT"):
                m.d.sync += [wait.eq(0), total.eq(0), clipped.eq(0)]
                with m.If(count(m, 1, _SELECT_CLOCKS, "select")[1]):
                    m.next = "SAMPLE"
            with m.State("SAMPLE"), m.If(adc.o.valid):
                m.d.sync += total.eq(total + adc.o.payload)
                m.d.sync += clipped.eq(clipped | adc.o.payload.all())
                with m.If(last_sample):
                    m.next = "EVALUATE"
            with m.State("EVALUATE"):
                m.d.comb += [*darks.write(tap, total, ~lit), *flags.write(sensor, bad, lit)]
                with m.If(lit):
                    m.d.sync += control.bad_sensors.eq(control.bad_sensors + bad - flags.read_data)
                with m.If(lit & measuring & ~bad):
                    m.d.sync += total_rise.eq(total_rise + rise)
                    m.d.sync += total_nominal.eq(total_nominal + (nominal << self._sample_bits + 1))
                m.d.sync += [tap.eq(Mux(last_tap, 0, tap + 1)), lit.eq(lit ^ last_tap)]
                with m.If(~last_tap):
                    m.next = "SELECT"
                with m.Elif(~lit):
                    m.next = "SETTLE"
                with m.Else():
                    m.next = "DIVIDE"
            with m.State("DIVIDE"):
                fits = total_rise >= total_nominal
                m.d.sync += total_rise.eq(Mux(fits, total_rise - total_nominal, total_rise) << 1)
                m.d.sync += quotient.eq(Cat(fits, quotient))
                with m.If(count(m, 1, len(quotient), "digit")[1]):
                    m.next = "REPORT"
            with m.State("REPORT"):
                m.d.comb += self.o.valid.eq(total_nominal != 0)
                with m.If(self.o.ready | ~self.o.valid):
                    m.d.comb += next_led.eq(1)
                    m.d.sync += [
                        total_rise.eq(0),
                        total_nominal.eq(0),
                        measuring.eq(measuring ^ last_led),
                    ]
                    with m.If(measuring & last_led):
                        m.d.sync += [busy.eq(0), control.runs.eq(control.runs + 1)]
                    m.next = "IDLE"

        m.d.comb += [
            adc.i.valid.eq(fsm.ongoing("SAMPLE")),
            adc.i.payload.eq(sensor),
            flags.read_addr.eq(sensor),
            darks.read_addr.eq(tap),
            control.busy.eq(busy),
            self.override.eq(Cat(busy, lit, zone, colour)),
            self.o.payload.eq(Cat(zone, colour, saturate(quotient, FACTOR.bits))),
        ]
        return m

    def _sensor(self, m: Module, zone: Value, tap: Value) -> Value:
        """The number of a tap's sensor. Sensor 0 stands in for a number that does not exist."""
        first = look_up(m, self._block.table("sensors"), self._control.sensors, zone)
        sensor = first + Array(self._offsets)[tap]
        return clocked(m, Mux((sensor >= 0) & (sensor < self._sensors.count), sensor, 0), "sensor")

    def _timer(self, m: Module, busy: Value) -> Value:
        """High from a `start` command, or the end of the interval, until a calibration begins."""
        interval, due = self._control.interval_ms, Signal()
        elapsed = Signal(len(interval))
        _, tick = count(m, ~busy, round(self._panel.host.clock_mhz * 1000), "millisecond")
        m.d.sync += [
            elapsed.eq(Mux(busy | (interval == 0), 0, elapsed + tick)),
            due.eq(~busy & (due | self._control.start | (interval != 0) & (elapsed >= interval))),
        ]
        return due
