"""The controller: the core, the LED drive and the host's access, and the wires between them."""

from typing import Any

from amaranth.hdl import DomainRenamer, Module, ResetSignal
from amaranth.lib import wiring
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.wiring import In, Out, connect, flipped

from ..spec.admit.frame_rate import has_range
from ..spec.bus.host import WIRING_BLOCK, bit_clocks, quiet_clocks, video_timeout
from ..spec.panel import Panel
from ..spec.register_map import RegisterMap
from ..spec.video.frame_delay import FRAME_DELAY_BLOCK
from .adjust.safe_level import safe_light
from .admit.frame_rate import FrameRate
from .admit.watchdog import Watchdog
from .bus.axi_lite import AxiLitePort
from .bus.register_file import RegisterFile
from .bus.uart_bridge import UartBridge
from .bus.wishbone import WishbonePort
from .calibration.calibration import Calibration
from .core import Core
from .leds import Backlight
from .ports import beat, control, lcd_beat, members_of, pixels
from .protect.alarm import ALARM_PINS, Alarm
from .sensors.i2c import I2C_PINS
from .sensors.sensors import Sensors
from .video.tcon import Tcon

_on_video, _on_system = DomainRenamer("video"), DomainRenamer("system")


class _Core(Core):
    """A core that reads the register `power.drives` from the LED drive's RAM, to save its own."""

    _STORES_DRIVES = False

    @property
    def drive_store(self) -> Any:
        return self._stages.power.drive_store

    def feed(self, m: Module, backlight: Backlight) -> None:
        """Give the LED drive the codes from before the dimmer, and the dimmer's scale."""
        power, dimmer = self._stages.power, self._stages.dimmer
        connect(m, power.o, backlight.drive)
        m.d.comb += [backlight.drive_first.eq(power.first), backlight.limit.eq(power.control.limit)]
        if dimmer:
            m.d.comb += backlight.scale.eq(dimmer.scale)


class Controller(wiring.Component):
    """Local dimming from video beats to LED pins, in the clock domains `video` and `system`.

    The system clock must keep running, so that the LEDs stay safe when the video stops.

    Members in domain `video`
    -------------------------
    i : In(beat(panel))
        As on the core.
    o : Out(lcd_beat(panel))
        As on the core.
    ahead : In(pixels(panel))
        As on the core, only with look-ahead.
    ready : Out(1)
        As on the core.
    video_fault : In(1)
        A pulse for a fault that a video port has found. The core starts afresh.
    tcon : Out(Signature)
        Only with `tcon.enabled`: the pins of the LCD's source and gate drivers.
    frame_delay : Out(control(block))
        Only with `frame_delay.enabled`: the registers of the frame delay, which goes between the
        video port and `i`.
    idle : Out(1)
        Only with `frame_delay.enabled`: the core's `idle`.

    Members in domain `system`
    --------------------------
    leds : Out(Signature)
        The pins of the LED drivers.
    lost : Out(1)
        The video clock has stopped, or the source is silent. It also pulses for each frame outside
        the range of a panel with variable refresh.
    adc : Out(Signature)
        Only with `calibration.sensors`: the pins of the light sensors' converters.
    i2c : Out(I2C_PINS)
        Only with a sensor chip for light or temperature: the two open-drain lines of its bus.
    alarm : Out(ALARM_PINS)
        Only with `protect.regions`: the fault pin `fault_n`, which is low for a fault.
    substitute : In(1)
        Only with `protect.regions`: the video is not the source's, which is a fault.
    uart : Out(UART)
        Only with `host.uart`.
    axi : In(AXI_LITE)
        Only with `host.bus = "axi"`.
    wishbone : In(WISHBONE)
        Only with `host.bus = "wishbone"`.

    Attributes
    ----------
    map : RegisterMap
        The registers.
    timing, latency
        As on the core.
    """

    def __init__(self, panel: Panel) -> None:
        self.panel, self.core = panel, _Core(panel)
        self.timing, self.latency = self.core.timing, self.core.latency
        self.backlight, self._watchdog = Backlight(panel, self.timing), Watchdog(panel, self.timing)
        self._frame_rate = FrameRate(panel)
        self.calibration = Calibration(panel) if panel.corrects_leds else None
        self._alarm = Alarm(panel) if panel.protect.regions else None
        self._sensors = Sensors(panel) if panel.has_sensors else None
        self.timing_controller = Tcon(panel, self.timing) if panel.tcon.enabled else None

        host = panel.host
        self._axi = AxiLitePort() if host.bus == "axi" else None
        self._wishbone = WishbonePort() if host.bus == "wishbone" else None
        self._bus = self._axi or self._wishbone
        self._uart = UartBridge(bit_clocks(panel), quiet_clocks(panel)) if host.uart else None

        on_system: list[Any] = [self.backlight, self._watchdog, self._frame_rate]
        on_system += filter(None, [self.backlight.strobe, self.calibration, self._alarm])
        on_system += self._sensors.parts if self._sensors else []
        on_video = list(filter(None, [self.timing_controller]))
        outside = [FRAME_DELAY_BLOCK.block(panel)] if panel.frame_delay.enabled else []
        self.map = RegisterMap(
            panel,
            system=[WIRING_BLOCK.block(panel), *(part.block for part in on_system)],
            video=[*self.core.blocks, *(part.block for part in on_video), *outside],
        )
        self._wiring = control(self.map.blocks["wiring"]).flip().create(path=("wiring",))
        self._controls = {
            "wiring": self._wiring,
            **members_of(self.core.control),
            **{part.block.name: part.control for part in on_system + on_video},
        }

        members = {"video_fault": In(1), "i": In(beat(panel)), "o": Out(lcd_beat(panel))}
        if panel.video.look_ahead:
            members["ahead"] = In(pixels(panel))
        members |= {"ready": Out(1), "leds": Out(self.backlight.pins.signature), "lost": Out(1)}
        if self.calibration and panel.calibration.sensors != "none":
            members["adc"] = Out(self.calibration.adc.signature)
        if panel.has_i2c:
            members["i2c"] = Out(I2C_PINS)
        if self._alarm:
            members |= {"alarm": Out(ALARM_PINS), "substitute": In(1)}
        if self.timing_controller:
            members["tcon"] = self.timing_controller.signature.members["pins"]
        if self._uart:
            members["uart"] = self._uart.signature.members["pins"]
        if self._axi:
            members["axi"] = self._axi.signature.members["bus"]
        if self._wishbone:
            members["wishbone"] = self._wishbone.signature.members["bus"]
        if outside:
            members |= {"frame_delay": Out(control(self.map.blocks["frame_delay"])), "idle": Out(1)}
        super().__init__(members)
        if outside:
            self._controls["frame_delay"] = flipped(self.frame_delay)

    @property
    def peripherals(self) -> list[str]:
        """The members that are the pins of LED drivers, sensors, LCD drivers and the alarm."""
        sensors = self.panel.calibration.sensors != "none"
        pins = ["leds", *["adc"] * sensors, *["tcon"] * self.panel.tcon.enabled]
        return pins + ["alarm"] * bool(self._alarm) + ["i2c"] * self.panel.has_i2c

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core, backlight, watchdog = self.core, self.backlight, self._watchdog
        m.submodules.core = _on_video(core)
        m.submodules.backlight = backlight
        m.submodules.watchdog = _on_system(watchdog)

        m.d.comb += [core.i.eq(self.i), self.o.eq(core.o), self.ready.eq(core.ready)]
        if self.panel.video.look_ahead:
            m.d.comb += core.ahead.eq(self.ahead)
        if self.panel.frame_delay.enabled:
            m.d.comb += self.idle.eq(core.idle)
        connect(m, backlight.pins, flipped(self.leds))
        core.feed(m, backlight)
        connect(m, core.drive_store, backlight.captured)
        m.d.video += core.lost.eq(watchdog.alarm | self.video_fault)
        m.d.comb += [
            backlight.lit.eq(core.lit),
            backlight.beat.eq(core.o),
            backlight.lost.eq(watchdog.lost),
            watchdog.valid.eq(self.i.valid),
            watchdog.idle.eq(core.idle),
            watchdog.fault.eq(self.video_fault),
            self.lost.eq(watchdog.lost),
        ]
        self._time_frames(m)
        if alarm := self._alarm:
            m.submodules.region_alarm = _on_system(alarm)
            m.d.comb += [alarm.faults.eq(core.faults), alarm.lost.eq(watchdog.lost)]
            m.d.comb += alarm.substitute.eq(self.substitute)
            connect(m, alarm.pins, flipped(self.alarm))
        if self.timing_controller:
            m.submodules.tcon = self.timing_controller
            m.d.comb += self.timing_controller.i.eq(core.o)
            connect(m, self.timing_controller.pins, flipped(self.tcon))

        settings = self._serve(m).staged if self._bus or self._uart else core.control
        safe = safe_light(m, self.panel, settings, self._sense(m))
        domain = m.d.system if self.panel.dims else m.d.comb  # the dimmer's takes a whole clock
        domain += [backlight.safe.eq(safe.drive), backlight.safe_scale.eq(safe.scale)]

        m.d.comb += [
            backlight.override.enable.eq(self._wiring.enable),
            backlight.override.on.eq(self._wiring.on),
            backlight.override.zone.eq(self._wiring.zone),
            backlight.override.colour.eq(self._wiring.colour),
        ]
        if self.calibration:
            self._calibrate(m, self.calibration)
        else:
            m.d.comb += backlight.faults.ready.eq(1)
        return m

    def _time_frames(self, m: Module) -> None:
        """Connect the frame rate meter, which hears of each frame through the watchdog."""
        meter, watchdog = self._frame_rate, self._watchdog
        m.submodules.frame_rate = _on_system(meter)
        m.d.comb += [
            watchdog.first.eq(self.i.first),
            watchdog.wrong_rate.eq(meter.fault),
            meter.began.eq(watchdog.began),
            meter.stopped.eq(watchdog.control.stopped),
        ]
        if has_range(self.panel):
            m.d.comb += self.core.span.eq(meter.span)

    def _sense(self, m: Module) -> Any:
        """Connect any sensors. The result is what they give on the system clock."""
        if not (sensors := self._sensors):
            return None
        m.submodules.sensors = sensors
        if self.panel.has_i2c:
            connect(m, sensors.pins, flipped(self.i2c))
        inputs = members_of(self.core.sensed)
        m.d.comb += [port.eq(sensors.crossed[name]) for name, port in inputs.items()]
        m.d.comb += self.backlight.bank.eq(sensors.bank)
        return sensors.now

    def _serve(self, m: Module) -> RegisterFile:
        """Add the register file and the host's ports."""
        hosts = {name: it for name, it in (("bus", self._bus), ("uart", self._uart)) if it}
        registers = RegisterFile(self.map, len(hosts), video_timeout(self.panel, self.timing))
        m.submodules.registers = _on_system(registers)
        m.d.comb += [registers.boundary.eq(self.core.boundary), registers.idle.eq(self.core.idle)]
        for name, port in members_of(registers.control).items():
            connect(m, port, self._controls[name])
        for (name, host), port in zip(hosts.items(), registers.ports, strict=True):
            m.submodules[name] = _on_system(host)
            connect(m, host.port, port)
        if self._bus:
            m.d.comb += self._bus.index.eq(registers.index)
        if self._axi:
            connect(m, flipped(self.axi), self._axi.bus)
        if self._wishbone:
            connect(m, flipped(self.wishbone), self._wishbone.bus)
        if self._uart:
            connect(m, self._uart.pins, flipped(self.uart))
            m.d.comb += registers.uart_errors.eq(self._uart.errors)
        return registers

    def _calibrate(self, m: Module, calibration: Calibration) -> None:
        """Connect the LED calibration. Its results cross to the core through a FIFO."""
        backlight, outputs = self.backlight, self.core.outputs
        m.submodules.calibration = _on_system(calibration)
        m.submodules.outputs = queue = AsyncFIFO(
            width=len(outputs.payload.as_value()), depth=4, r_domain="video", w_domain="system"
        )
        if self.panel.calibration.sensors != "none":
            connect(m, calibration.adc, flipped(self.adc))
        connect(m, backlight.faults, calibration.faults)
        m.d.comb += calibration.settled.eq(backlight.settled)
        with m.If(calibration.override.enable):
            m.d.comb += backlight.override.eq(calibration.override)
        m.d.comb += [
            queue.w_data.eq(calibration.outputs.payload),
            queue.w_en.eq(calibration.outputs.valid),
            calibration.outputs.ready.eq(queue.w_rdy),
            outputs.payload.eq(queue.r_data),
            outputs.valid.eq(queue.r_rdy),
            queue.r_en.eq(outputs.ready & ~ResetSignal("video", allow_reset_less=True)),
        ]
