"""The hardware that the fault campaign simulates: the controller with both kinds of video port.

The pins are packed into a few words, so that the test bench can log them cheaply.
"""

from typing import Any

from amaranth.hdl import Cat, ClockDomain, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...rtl.lib.pipeline import delay_flag
from ...rtl.top import Controller
from ...rtl.video.axi_stream import AxiVideo
from ...rtl.video.parallel import ParallelIn, ParallelOut
from ...spec.panel import Panel

BEAT = data.StructLayout({"red": 8, "green": 8, "blue": 8, "valid": 1, "frame": 1, "line": 1})
"""One clock of video on either kind of port.

`valid`, `frame` and `line` are DE, VSYNC and HSYNC on the parallel port, and TVALID, TUSER and
TLAST on AXI4-Stream.
"""

LCD = data.StructLayout({"pol": 1, "on": 1, "oe": 1})
"""The timing controller's pins that the checks use: polarity, drivers on, and gate blanking."""


class Rig(wiring.Component):
    """The controller, for a panel of 8 bits and one pixel per clock, with Wishbone and the UART.

    Members
    -------
    video_clock, system_clock : In(1)
        The clocks of the two domains.
    video_reset, system_reset : In(1)
        The resets, which act one clock late. Without that register, Verilator would evaluate all
        the logic of both domains at every edge of either clock.
    streamed : In(1)
        High selects the AXI4-Stream ports, and low the parallel ports.
    i : In(BEAT)
        The input video.
    i_ready : Out(1)
        High while the input port accepts a beat. A parallel port always does.
    o : Out(BEAT)
        The output video.
    o_ready : In(1)
        High while the AXI4-Stream sink accepts a beat.
    rx : In(1)
        The UART's input.
    lcd : Out(LCD)
        The timing controller's pins, or 0 if the panel has no timing controller.
    pins : Out(StructLayout)
        The outputs of the system domain: the UART's `tx` and the LED pins. The field `reset` is
        high while those outputs are in their reset state.
    wishbone : In(WISHBONE)
        The register bus.
    """

    def __init__(self, panel: Panel) -> None:
        self.controller = controller = Controller(panel)
        leds = {name: pin.shape for name, pin in controller.leds.signature.members.items()}
        clocking = ("video_clock", "system_clock", "video_reset", "system_reset")
        super().__init__(
            {
                **dict.fromkeys((*clocking, "streamed", "o_ready", "rx"), In(1)),
                "i": In(BEAT),
                "i_ready": Out(1),
                "o": Out(BEAT),
                "lcd": Out(LCD),
                "pins": Out(data.StructLayout({"reset": 1, "tx": 1, **leds})),
                "wishbone": controller.signature.members["wishbone"],
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, controller = Module(), self.controller
        m.submodules.controller = controller
        m.submodules.ports = DomainRenamer("video")(self._ports())
        self._clock(m, "video")
        was_reset = Signal(reset_less=True)
        m.d.system += was_reset.eq(self._clock(m, "system"))
        connect(m, flipped(self.wishbone), controller.wishbone)
        leds = (getattr(controller.leds, name) for name in controller.leds.signature.members)
        m.d.comb += [
            controller.uart.rx.eq(self.rx),
            self.pins.eq(Cat(was_reset, controller.uart.tx, *leds)),
        ]
        if controller.panel.tcon.enabled:
            m.d.comb += self.lcd.eq(Cat(getattr(controller.tcon, name) for name in LCD.members))
        return m

    def _clock(self, m: Module, name: str) -> Value:
        """Define a clock domain with a registered reset, and return that reset."""
        m.domains += (domain := ClockDomain(name))
        reset = Signal(init=1, reset_less=True, name=f"{name}_resetting")
        m.d[name] += reset.eq(getattr(self, f"{name}_reset"))
        m.d.comb += [domain.clk.eq(getattr(self, f"{name}_clock")), domain.rst.eq(reset)]
        return reset

    def _ports(self) -> Module:
        """Build both kinds of video port, and connect the selected kind to the controller."""
        m, controller, panel = Module(), self.controller, self.controller.panel
        m.submodules.source = source = ParallelIn(panel)
        m.submodules.sink = sink = ParallelOut(panel)
        m.submodules.streams = streams = AxiVideo(panel, controller.latency)
        m.d.comb += [
            _parallel_beat(source.pins).eq(self.i),
            _stream_beat(streams.i).eq(self.i),
            self.i_ready.eq(~self.streamed | streams.i.tready),
            controller.i.eq(Mux(self.streamed, streams.to_core, source.o)),
            controller.video_fault.eq(self.streamed & streams.late),
            streams.ready.eq(controller.ready),
            streams.from_core.eq(controller.o),
            streams.o.tready.eq(self.o_ready),
            sink.i.eq(controller.o),
            sink.de_low.eq(delay_flag(m, source.de_low, controller.latency)),
            self.o.eq(Mux(self.streamed, _stream_beat(streams.o), _parallel_beat(sink.pins))),
        ]
        return m


def _parallel_beat(pins: Any) -> Value:
    return Cat(pins.red, pins.green, pins.blue, pins.de, pins.vsync, pins.hsync)


def _stream_beat(port: Any) -> Value:
    return Cat(port.tdata[16:], port.tdata[:16], port.tvalid, port.tuser, port.tlast)
