"""The LED drive's Verilog with a device model on its pins, including the return lines."""

from collections.abc import Callable
from ctypes import CFUNCTYPE, c_int64
from typing import Any

import numpy as np

from ...rtl.ports import READING_CLOCKS
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..devices.led_base import LedDevice
from .harness import READBACKS
from .rtl_drive import CompiledDrive, RtlLedDrive, compile_drive

_LISTENER = CFUNCTYPE(c_int64, c_int64, c_int64)


class WiredDrive(RtlLedDrive):
    """An `RtlLedDrive` that reports every change of its pins to `device`.

    `before(time_ns)` is called just before each report. A test can use it to act on the chips at a
    chosen moment, for example to cut their power.
    """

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
        self._listener = _LISTENER(self._on_pin_change)
        self._library.drive_listen(self._drive, self._listener)

    @property
    def age(self) -> int:
        """The number of system clocks since power-up."""
        return int(self._library.drive_total_clocks(self._drive))

    @property
    def time_ns(self) -> float:
        return self.age * self._clock_ns

    @property
    def faults(self) -> int:
        """The number of times that the drive has reported a faulty LED."""
        return int(self._library.drive_faults(self._drive))

    def wait(self, clocks: int) -> None:
        """Run for `clocks` system clocks without changing any input."""
        self._library.drive_wait(self._drive, clocks)

    def probe(self, safe: int | None = None, **fields: Any) -> None:
        """Change the safe level, or fields of the `probe` port of a probed harness."""
        if safe is not None:
            self._library.drive_safe(self._drive, safe)
        self._probe |= fields
        word = self._harness.probe.shape().const(self._probe).as_bits()
        self._library.drive_probe(self._drive, word)

    def sample(self, name: str, video_ticks: int = 0) -> int:
        """Read one of a probed harness's `READBACKS`, after `video_ticks` video clocks."""
        return int(self._library.drive_readback(self._drive, READBACKS.index(name), video_ticks))

    def captured(self) -> Ints:
        """Read back the latest drive codes of every zone, as the host would."""
        words, backlight = [], self._panel.backlight
        for zone in range(self._panel.zones):
            self.probe(zone=zone)
            words.append(self.sample("captured", READING_CLOCKS))
        return self._codes(np.reshape(words, (backlight.rows, backlight.columns)))

    def close(self) -> None:
        super().close()
        if self._error:
            raise self._error

    def _on_pin_change(self, age: int, pins: int) -> int:
        """Pass a change of the pins to the device model, and return its return lines.

        This is a callback from C++, which would lose an exception. The first exception is therefore
        stored, and `close` raises it.
        """
        try:
            self._before(age * self._clock_ns)
            levels = {name: pins >> offset & mask for name, offset, mask in self._fields}
            self.device.change(age * self._clock_ns, **levels)
        except Exception as error:
            self._error = self._error or error
        return self.device.sdi
