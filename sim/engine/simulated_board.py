"""A board without hardware: the controller under Verilator, with its UART on a pseudo-terminal."""

import ctypes
import os
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from ctypes import CFUNCTYPE, c_char_p, c_double, c_int, c_int64, c_void_p
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any, Self

from amaranth.hdl import Cat, ClockDomain, DomainRenamer, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...rtl.ports import led_override
from ...rtl.top import Controller
from ...rtl.video.generator import VideoGenerator
from ...spec.adjust.correction import led_outputs
from ...spec.bus.host import MIN_BIT_CLOCKS, video_timeout
from ...spec.panel import Panel
from ...spec.timing import nominal_timing
from ...toolchain.verilog import to_verilog
from ..devices.i2c_chips import sensor_bus
from ..devices.mcp3208 import Mcp3208
from ..devices.sensors import SensedBacklight
from ..lib import verilator

AGED_OUTPUT = 0.6
"""The output of the LED in mid-panel, which is worn so that a calibration has something to find."""

_SLICE_BYTES = 32
"""The pseudo-terminal is served each time that the UART could have carried this many bytes."""

_ADC = data.StructLayout({"sclk": 1, "cs_n": 1, "din": 1, "select": 16})
_SENSE = CFUNCTYPE(c_int, c_int, c_int)
_BUS = CFUNCTYPE(c_int, c_int64, c_int)


class _Logic(wiring.Component):
    """The controller, fed with the test pattern.

    It starts from its power-up state. If the resets were inputs, Verilator would evaluate all logic
    of both domains at every edge of either clock.

    Members
    -------
    video_clock, system_clock : In(1)
        The clocks of the two domains.
    rx : In(1)
        The UART's input.
    tx : Out(1)
        The UART's output.
    adc : Out(_ADC)
        The pins that go to the light sensors' converters.
    adc_dout : In(1)
        The converters' answer.
    i2c_pulls : Out(2)
        The controller pulls SCL low, and SDA.
    i2c_levels : In(2)
        Those lines' levels.
    led : Out(led_override(panel))
        The one LED that a calibration has lit.
    """

    def __init__(self, panel: Panel) -> None:
        self.controller = Controller(panel)
        members = {"rx": In(1, init=1), "tx": Out(1), "adc": Out(_ADC), "adc_dout": In(1)}
        members |= dict.fromkeys(("video_clock", "system_clock"), In(1))
        members |= {"i2c_pulls": Out(2), "i2c_levels": In(2)}
        super().__init__({**members, "led": Out(led_override(panel))})

    def elaborate(self, platform: Any) -> Module:
        m, controller, panel = Module(), self.controller, self.controller.panel
        m.domains.video, m.domains.system = video, system = (
            ClockDomain("video"),
            ClockDomain("system"),
        )
        source = VideoGenerator(panel, controller.timing)
        m.submodules.source, m.submodules.controller = DomainRenamer("video")(source), controller
        m.d.comb += [
            video.clk.eq(self.video_clock),
            system.clk.eq(self.system_clock),
            controller.i.eq(source.o),
            controller.uart.rx.eq(self.rx),
            self.tx.eq(controller.uart.tx),
            self.led.eq(controller.backlight.override),
        ]
        if panel.video.look_ahead:
            m.d.comb += controller.ahead.eq(source.o.pixels)
        if panel.calibration.sensors != "none":
            adc = controller.adc
            m.d.comb += self.adc.eq(Cat(getattr(adc, name) for name in _ADC.members))
            m.d.comb += adc.dout.eq(self.adc_dout)
        if panel.has_i2c:
            i2c = controller.i2c
            m.d.comb += self.i2c_pulls.eq(Cat(i2c.scl_oe, i2c.sda_oe))
            m.d.comb += Cat(i2c.scl_i, i2c.sda_i).eq(self.i2c_levels)
        return m


class _Sensors:
    """The converters, and the backlight that they look at."""

    def __init__(self, panel: Panel) -> None:
        outputs = led_outputs(panel).copy()
        outputs[panel.backlight.rows // 2, panel.backlight.columns // 2] *= AGED_OUTPUT
        self._backlight, self._led = SensedBacklight(panel, outputs), led_override(panel)
        # They are stepped only when a pin moves, so each step counts as a long time.
        self._converters = Mcp3208(self._backlight.read, clock_mhz=1)

    def __call__(self, adc: int, led: int) -> int:
        pins, lit, duty = _ADC.from_bits(adc), self._led.from_bits(led), self._backlight.duty
        duty[:] = 0
        if lit.enable and lit.on:
            duty.reshape(-1, duty.shape[2])[lit.zone, lit.colour] = 1
        return self._converters.step(pins.sclk, pins.cs_n, pins.din, pins.select)


class SimulatedBoard:
    """A context manager. Inside it the board runs in a thread, and `port` is its serial port.

    The two clocks keep their true ratio. A pseudo-terminal has no baud rate, so the UART runs as
    fast as the register file can follow.
    """

    def __init__(self, panel: Panel) -> None:
        self._bit_clocks = max(MIN_BIT_CLOCKS, video_timeout(panel, nominal_timing(panel)) // 40)
        baud = round(panel.host.clock_mhz * 1e6 / self._bit_clocks)
        host = replace(panel.host, bus="none", baud=baud, timeout_ms=1000 * 30 / baud)
        logic = _Logic(replace(panel, host=host))
        timing = logic.controller.timing
        self._ratio = timing.clock_mhz / panel.host.clock_mhz
        path = verilator.build(
            to_verilog(logic, "board"),
            "board",
            [Path(__file__).with_suffix(".cpp")],
            shared_library=True,
            optimise=2 if timing.frame_clocks > 100_000 else 1,
        )
        self._library = library = ctypes.CDLL(str(path))
        library.board_open.restype = c_void_p
        library.board_open.argtypes = [c_double, c_int, _SENSE, _BUS]
        library.board_run.argtypes = [c_void_p, c_int, c_char_p, c_int, c_char_p]
        library.board_close.argtypes = [c_void_p]
        has_sensors = panel.calibration.sensors != "none"
        self._sense = _SENSE(_Sensors(panel) if has_sensors else lambda adc, led: 0)
        self.bus, self._clock_ns = sensor_bus(panel), 1000 / panel.host.clock_mhz
        """The light and temperature sensors, whose values may be changed at any time."""
        self._drive_bus = _BUS(self._bus_levels)

    def __enter__(self) -> Self:
        self._stack, stop = ExitStack(), Event()
        near, far = os.openpty()
        for end in (near, far):  # the far end stays open too, so that hosts can come and go
            self._stack.callback(os.close, end)
        tty.setraw(far)
        os.set_blocking(near, False)
        self.port = os.ttyname(far)
        self._running = self._stack.enter_context(ThreadPoolExecutor(1)).submit(
            self._run, near, stop
        )
        self._stack.callback(stop.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self.wait()

    def wait(self) -> None:
        """Block while the board runs, and pass on whatever stopped it."""
        self._running.result()

    def _bus_levels(self, clock: int, pulls: int) -> int:
        self.bus.drive(clock * self._clock_ns, bool(pulls & 1), bool(pulls & 2))
        del self.bus.messages[:-1]  # a board may run for days
        return self.bus.scl | self.bus.sda << 1

    def _run(self, terminal: int, stop: Event) -> None:
        board = self._library.board_open(
            self._ratio, self._bit_clocks, self._sense, self._drive_bus
        )
        sent = ctypes.create_string_buffer(_SLICE_BYTES + 1)
        try:
            while not stop.is_set():
                received = b""
                with suppress(BlockingIOError):
                    received = os.read(terminal, _SLICE_BYTES)
                size = self._library.board_run(board, _SLICE_BYTES, received, len(received), sent)
                with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                    os.write(terminal, sent.raw[:size])
        finally:
            self._library.board_close(board)
