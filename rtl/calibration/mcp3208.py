"""Reading MCP3208 converters: eight channels of 12 bits each."""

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
    """`select` counts groups of eight inputs. It steers a decoder on `cs_n`, or analogue switches,
    and changes only while `cs_n` is high.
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
    """Converts the input named on `i`, and gives the result on `o` before it takes the next.

    A serial clock takes `2 * half` clocks, and `cs_n` is high for more than one of them between
    conversions.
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
        pins, channel, resting = self.pins, Signal(_CHANNEL_BITS), Signal()
        _, rested = count(m, resting, 2 * self._half, "rest")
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
                    m.next = "REST"
            with m.State("REST"):
                m.d.comb += [resting.eq(1), shifter.i.valid.eq(rested)]
                with m.If(rested):
                    m.d.sync += pins.cs_n.eq(0)
                    m.next = "CONVERT"
            with m.State("CONVERT"), m.If(shifter.idle):
                m.d.sync += pins.cs_n.eq(1)
                m.next = "IDLE"
        return m
