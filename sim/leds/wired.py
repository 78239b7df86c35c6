"""The LED drive's Verilog with a model of its LEDs or chips on the pins, return lines included."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, c_int64
from typing import Any

import numpy as np

from ...rtl.ports import READING_CLOCKS
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..devices.led_base import LedDevice
from .harness import LOOKS
from .rtl_drive import CompiledDrive, RtlLedDrive, compile_drive

_LISTENER = CFUNCTYPE(c_int64, c_int64, c_int64)


class WiredDrive(RtlLedDrive):
    """`before(time_ns)` is called ahead of each change of the pins, and may act on the chips."""

    def __init__(
        self,
        panel: Panel,
        timing: Timing,
        device: LedDevice,
        before: Callable[[float], None] = lambda _: None,
        compiled: CompiledDrive | None = None,
    ) -> None:
        super().__init__(panel, timing, compiled or compile_drive(panel, timing, wired=True))
        self.device, self._before, self._clock_ns = device, before, 1000 / panel.host.clock_mhz
        self._probe: dict[str, Any] = {}
        layout = self._harness.pins.shape()
        self._fields = [(name, pin.offset, (1 << pin.width) - 1) for name, pin in layout]
        self._error: Exception | None = None
        self._listener = _LISTENER(self._changed)
        self._library.drive_listen(self._drive, self._listener)

    @property
    def age(self) -> int:
        """System clocks since power-up."""
        return int(self._library.drive_age(self._drive))

    @property
    def time_ns(self) -> float:
        return self.age * self._clock_ns

    @property
    def faults(self) -> int:
        """How many times the drive has named an LED as faulty."""
        return int(self._library.drive_faults(self._drive))

    def wait(self, clocks: int) -> None:
        """Run on with the inputs as they are."""
        self._library.drive_wait(self._drive, clocks)

    def probe(self, safe: int | None = None, **fields: Any) -> None:
        """Change the safe level, or fields of a probed harness's `probe`."""
        if safe is not None:
            self._library.drive_safe(self._drive, safe)
        self._probe |= fields
        word = self._harness.probe.shape().const(self._probe).as_bits()
        self._library.drive_probe(self._drive, word)

    def look(self, name: str, video_ticks: int = 0) -> int:
        return int(self._library.drive_look(self._drive, LOOKS.index(name), video_ticks))

    def captured(self) -> Ints:
        """The latest drives, as the host reads them."""
        words, backlight = [], self._panel.backlight
        for zone in range(self._panel.zones):
            self.probe(zone=zone)
            words.append(self.look("captured", READING_CLOCKS))
        return self._codes(np.reshape(words, (backlight.rows, backlight.columns)))

    def close(self) -> None:
        super().close()
        if self._error:
            raise self._error

    def _changed(self, age: int, pins: int) -> int:
        """C++ calls this, and would swallow an exception. So `close` raises it."""
        try:
            self._before(age * self._clock_ns)
            levels = {name: pins >> offset & mask for name, offset, mask in self._fields}
            self.device.change(age * self._clock_ns, **levels)
        except Exception as error:
            self._error = self._error or error
        return self.device.sdi
