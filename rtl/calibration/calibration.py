"""The RTL of calibration: the record of the LEDs' outputs, and the three sources that write it."""

from typing import Any

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.calibration.calibration import CALIBRATION_BLOCK, sensors_of
from ...spec.panel import Panel
from ..leds.ports import led_fault
from ..lib.pipeline import count
from ..ports import READING_CLOCKS, control, led_output, led_override
from .mcp3208 import adc_pins
from .ram import SharedRam
from .sequencer import Sequencer


class Calibration(wiring.Component):
    """Keeps each LED's output as the host, the sensors or the driver chips last reported it.

    If they write in the same clock, they take priority in that order. After a reset and after any
    change, the whole record is sent on `outputs`, at several clocks per LED. Nothing else waits for
    that stream, so a stopped video clock cannot leave the LEDs overridden.

    Members
    -------
    control : In(control(block))
        The registers of the block `calibration`.
    override : Out(led_override(panel))
        Takes over the LED drive during a calibration, to light one LED or none.
    settled : In(1)
        High once the LED drive has applied `override`.
    faults : In(stream.Signature(led_fault(panel)))
        LEDs that the driver chips flag as open or shorted. Their outputs become 0. The flag of an
        LED that is off reads clear, so only a calibration or the host can restore one.
    outputs : Out(stream.Signature(led_output(panel)))
        The record, for the LED correction stage.
    adc : Out(adc_pins(sensors))
        The converters' pins. Only a panel with sensors has this port.
    """

    def __init__(self, panel: Panel) -> None:
        self.panel, self.block = panel, CALIBRATION_BLOCK.block(panel)
        self._has_sensors = panel.calibration.sensors != "none"
        members = {
            "control": In(control(self.block)),
            "override": Out(led_override(panel)),
            "settled": In(1),
            "faults": In(stream.Signature(led_fault(panel))),
            "outputs": Out(stream.Signature(led_output(panel))),
        }
        if self._has_sensors:
            members["adc"] = Out(adc_pins(sensors_of(panel).count))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        table, host = self.block.table("outputs"), self.control.outputs
        record = SharedRam(self.control.measured, table.depth, table.values.tolist())
        m.submodules.record = record

        measured = stream.Signature(led_output(self.panel)).create()
        if self._has_sensors:
            m.submodules.sequencer = sequencer = Sequencer(self.panel, self.block, self.control)
            wiring.connect(m, sequencer.adc, wiring.flipped(self.adc))
            m.d.comb += [self.override.eq(sequencer.override), sequencer.settled.eq(self.settled)]
            measured = sequencer.o

        with m.If(host.en):
            m.d.comb += record.write(host.addr, host.data, 1)
        with m.Elif(measured.valid):
            m.d.comb += record.write(self._led(measured.payload), measured.payload.output, 1)
            m.d.comb += measured.ready.eq(1)
        with m.Else():
            m.d.comb += record.write(self._led(self.faults.payload), 0, self.faults.valid)
            m.d.comb += self.faults.ready.eq(1)
        self._publish(m, record)
        return m

    def _led(self, payload: Any) -> Value:
        """An LED's index, `zone * colours + colour`, without a multiplier."""
        return sum([payload.zone] * self.panel.colours, payload.colour)

    def _publish(self, m: Module, record: SharedRam) -> None:
        """Send the whole record on `outputs`, and again if it changes meanwhile."""
        out, changed, fetching = self.outputs, Signal(init=1), Signal()
        colour, last_colour = count(m, out.valid & out.ready, self.panel.colours, "colour")
        zone, last_zone = count(m, out.valid & out.ready & last_colour, self.panel.zones, "zone")
        _, fetched = count(m, fetching, READING_CLOCKS + 1, "fetch")
        output = Signal.like(out.payload.output)
        m.d.comb += [
            out.payload.zone.eq(zone),
            out.payload.colour.eq(colour),
            out.payload.output.eq(output),
            record.read_addr.eq(self._led(out.payload)),
        ]
        with m.FSM():
            with m.State("IDLE"), m.If(changed):
                m.d.sync += changed.eq(0)
                m.next = "FETCH"
            with m.State("FETCH"):
                m.d.comb += fetching.eq(1)
                m.d.sync += output.eq(record.read_data)
                with m.If(fetched):
                    m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += out.valid.eq(1)
                with m.If(out.ready & last_colour & last_zone):
                    m.next = "IDLE"
                with m.Elif(out.ready):
                    m.next = "FETCH"
        with m.If(record.write_en):
            m.d.sync += changed.eq(1)
