"""An SPI master for MCP3208 analogue-to-digital converters, which have eight 12-bit channels."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...spec.calibration.calibration import ADC_BITS
from ..lib.pipeline import count
from ..lib.shifter import Shifter
from ..ports import flow

_CHANNEL_BITS = 3
_FRAME_BITS = 19  # start, single-ended, the channel, a clock to sample, a zero, the result


def adc_pins(inputs: int) -> wiring.Signature:
    """The pins of the converters for `inputs` sensors: one SPI bus, and `select`.

    `select` is the number of the group of eight inputs. It drives a decoder on `cs_n`, or analogue
    switches, and changes only while `cs_n` is high.
    """
    return wiring.Signature(
        {
            "sclk": Out(1),
            "cs_n": Out(1, init=1),
            "din": Out(1),
            "dout": In(1),
            "select": Out(((inputs - 1) >> _CHANNEL_BITS).bit_length()),
        }
    )


class Mcp3208(wiring.Component):
    """Converts one input at a time.

    A period of the serial clock takes `2 * half` clocks, and a conversion takes 19 periods. Between
    conversions, `cs_n` is high for more than one period.

    Members
    -------
    i : In(stream.Signature(range(inputs)))
        The number of the input to convert. The next is accepted only after the result has left.
    o : Out(flow(ADC_BITS))
        The result.
    pins : Out(adc_pins(inputs))
        The converters' pins.
    """

    def __init__(self, inputs: int, half: int) -> None:
        self._half = half
        super().__init__(
            {
                "i": In(stream.Signature(range(inputs))),
                "o": Out(flow(ADC_BITS)),
                "pins": Out(adc_pins(inputs)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.shifter = shifter = Shifter(_FRAME_BITS, self._half)
        pins, channel, deselected = self.pins, Signal(_CHANNEL_BITS), Signal()
        _, gap_over = count(m, deselected, 2 * self._half, "gap")
        command = Cat(channel, Const(0b11, 2))
        m.d.comb += [
            shifter.i.payload.words[0].eq(command << _FRAME_BITS - len(command)),
            shifter.i.payload.length.eq(_FRAME_BITS),
            shifter.sdi.eq(pins.dout),
            pins.sclk.eq(shifter.sclk),
            pins.din.eq(shifter.sdo),
            self.o.payload.eq(shifter.o.payload[0]),
            self.o.valid.eq(shifter.o.valid),
        ]
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += Cat(channel, pins.select).eq(self.i.payload)
                    m.next = "GAP"
            with m.State("GAP"):
                m.d.comb += [deselected.eq(1), shifter.i.valid.eq(gap_over)]
                with m.If(gap_over):
                    m.d.sync += pins.cs_n.eq(0)
                    m.next = "CONVERT"
            with m.State("CONVERT"), m.If(shifter.idle):
                m.d.sync += pins.cs_n.eq(1)
                m.next = "IDLE"
        return m
