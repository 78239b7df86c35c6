"""The exported core's top level, which connects the controller to the chosen video ports."""

from dataclasses import replace
from typing import Any

from amaranth.hdl import DomainRenamer, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from ...rtl.lib.pipeline import delay, delay_flag
from ...rtl.ports import members_of
from ...rtl.top import Controller
from ...rtl.video.axi_stream import AxiVideo, axi_video, from_tdata, tdata_bits
from ...rtl.video.delay.frame_delay import FrameDelay
from ...rtl.video.delay.master import axi_memory
from ...rtl.video.lvds import LvdsIn, LvdsOut
from ...rtl.video.parallel import ParallelIn, ParallelOut, colour_pins, read_colours
from ...spec.panel import Panel
from ...spec.video.frame_delay import demand_of

_BUS_PORTS = {"axi": {"s_axi": "axi"}, "wishbone": {"wb": "wishbone"}, "none": {}}
"""For each value of `host.bus`, the exported port and the controller's member that it leads to."""


class ExportedCore(wiring.Component):
    """The module that `zonelight export` writes. `bus` is "parallel" or "axi".

    Integrators rely on the members' names, so those must not change. A member exists only if `bus`
    and the panel call for it. Video flows at up to one beat per `video` clock.

    Members
    -------
    video_in : In(parallel_pins(panel))
        Parallel RGB input. With LVDS input, `lvds_in` replaces it, with a 7-bit word per pair.
    video_out : Out(parallel_pins(panel, panel.output_bits))
        Parallel RGB output. With LVDS output, `lvds_out` replaces it.
    video_ahead : In(Signature(colour_pins(panel)))
        The next frame's pixels, for look-ahead without the frame delay.
    s_axis : In(axi_video(panel))
        AXI4-Stream video input, in place of `video_in`.
    m_axis : Out(axi_video(panel, panel.output_bits))
        AXI4-Stream video output, in place of `video_out`.
    s_axis_ahead : In(tdata_bits(panel))
        The next frame's pixels, in place of `video_ahead`.
    m_axi : Out(axi_memory(panel))
        The frame delay's AXI4 memory port, in the `memory` domain.
    s_axi, wb : as `axi` and `wishbone` in `Controller`
        The register bus: AXI4-Lite or Wishbone.
    video_lost : Out(1)
        High when the video clock has stopped or the source is silent.
    uart, leds, adc, i2c, tcon, alarm : as in `Controller`
        The controller's own ports, passed through.

    Attributes
    ----------
    clocks : dict[str, float]
        The frequency of each clock domain, in MHz.
    latency : int
        The video clocks from the input port to the output port, not counting a delayed frame.
    demand : Demand | None
        The bandwidth and latency that the frame delay needs from its memory.
    """

    def __init__(self, panel: Panel, bus: str) -> None:
        self.panel = panel = _with_register_bus(panel, bus)
        self.bus, self.controller = bus, Controller(panel)
        timing = self.controller.timing
        self.clocks = {"video": timing.clock_mhz, "system": panel.host.clock_mhz}
        self.demand = demand_of(panel, timing) if panel.frame_delay.enabled else None
        self._frame_delay = FrameDelay(panel) if panel.frame_delay.enabled else None
        self._frame_delay_latency = FrameDelay.latency if self._frame_delay else 0
        self.latency = self._inner_latency = self._frame_delay_latency + self.controller.latency
        bits = panel.output_bits
        if bus == "axi":
            self.latency += AxiVideo.latency
            members = {"s_axis": In(axi_video(panel)), "m_axis": Out(axi_video(panel, bits))}
            ahead = {"s_axis_ahead": In(tdata_bits(panel))}
        else:
            lvds_in, lvds_out = panel.video.input == "lvds", panel.video.output == "lvds"
            self._source = LvdsIn(panel) if lvds_in else ParallelIn(panel)
            self._sink = LvdsOut(panel) if lvds_out else ParallelOut(panel)
            self._in = "lvds_in" if lvds_in else "video_in"
            self._out = "lvds_out" if lvds_out else "video_out"
            self.latency += self._source.latency + self._sink.latency
            members = {
                self._in: self._source.signature.members["pins"],
                self._out: self._sink.signature.members["pins"],
            }
            ahead = {"video_ahead": In(wiring.Signature(colour_pins(panel)))}
        if self.demand:
            self.clocks["memory"] = self.demand.clock_mhz
            members["m_axi"] = Out(axi_memory(panel))
        elif panel.video.look_ahead:
            members |= ahead
        controller_members, buses = self.controller.signature.members, _BUS_PORTS[panel.host.bus]
        pins = [*["uart"] * panel.host.uart, *self.controller.peripherals]
        self._passed_through = buses | {name: name for name in pins}
        other_members = {port: controller_members[name] for port, name in buses.items()} | {
            "video_lost": Out(1)
        }
        other_members |= {name: controller_members[name] for name in pins}
        super().__init__(members | other_members)

    def elaborate(self, platform: Any) -> Module:
        m, controller = Module(), self.controller
        m.submodules.controller = controller
        m.submodules.ports = DomainRenamer("video")(
            self._axi() if self.bus == "axi" else self._parallel()
        )
        m.d.comb += self.video_lost.eq(controller.lost)
        inner, outer = members_of(controller), members_of(self)
        for port, name in self._passed_through.items():
            connect(m, flipped(outer[port]), inner[name])
        if frame_delay := self._frame_delay:
            m.submodules.frame_delay = frame_delay
            connect(m, frame_delay.bus, flipped(self.m_axi))
            connect(m, controller.frame_delay, frame_delay.control)
            m.d.comb += [
                controller.i.eq(frame_delay.o),
                controller.ahead.eq(frame_delay.ahead),
                frame_delay.idle.eq(controller.idle),
            ]
        return m

    @property
    def _video_input(self) -> Value:
        """The input that receives the video port's beats: the frame delay's or the controller's."""
        return (self._frame_delay or self.controller).i

    def _parallel(self) -> Module:
        m, panel, controller = Module(), self.panel, self.controller
        m.submodules.source = source = self._source
        m.submodules.sink = sink = self._sink
        connect(m, flipped(members_of(self)[self._in]), source.pins)
        connect(m, sink.pins, flipped(members_of(self)[self._out]))
        m.d.comb += [self._video_input.eq(source.o), sink.i.eq(controller.o)]
        if isinstance(sink, ParallelOut):
            m.d.comb += sink.de_low.eq(delay_flag(m, source.de_low, self._inner_latency))
        if panel.video.look_ahead and not self._frame_delay:
            ahead = read_colours(panel, self.video_ahead)
            m.d.comb += controller.ahead.eq(delay(m, ahead, source.latency))
        return m

    def _axi(self) -> Module:
        m, controller = Module(), self.controller
        m.submodules.streams = streams = AxiVideo(self.panel, self._inner_latency)
        connect(m, flipped(self.s_axis), streams.i)
        connect(m, streams.o, flipped(self.m_axis))
        m.d.comb += [
            self._video_input.eq(streams.to_core),
            controller.video_fault.eq(delay_flag(m, streams.late, self._frame_delay_latency)),
            streams.from_core.eq(controller.o),
        ]
        if self._frame_delay:
            m.d.comb += streams.ready.eq(controller.ready & ~self._frame_delay.line_ends)
            return m
        m.d.comb += streams.ready.eq(controller.ready)
        if self.panel.video.look_ahead:
            m.d.comb += controller.ahead.eq(from_tdata(self.panel, self.s_axis_ahead))
        return m


def _with_register_bus(panel: Panel, bus: str) -> Panel:
    """Settle `host.bus`, and refuse the keys that cannot be used with AXI video.

    AXI video always uses AXI4-Lite. Parallel video uses `host.bus` if that is set, and otherwise
    Wishbone.
    """
    explicit = "host.bus" in panel.origins
    if bus == "axi" and explicit and panel.host.bus != "axi":
        panel.refuse("host.bus", f"is {panel.host.bus}, but --bus axi has its registers on axi")
    if bus == "axi" and panel.tcon.enabled:
        panel.refuse("tcon.enabled", "needs the steady timing of --bus parallel")
    for key, port in (("video.input", panel.video.input), ("video.output", panel.video.output)):
        if bus == "axi" and port == "lvds":
            panel.refuse(key, "LVDS needs the steady timing of --bus parallel")
    if explicit:
        return panel
    return replace(panel, host=replace(panel.host, bus="axi" if bus == "axi" else "wishbone"))
