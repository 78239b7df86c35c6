"""Models of what the LED pins are wired to. They decode duties and check the timing rules."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...spec.formats import Floats, Ints, drive_format
from ...spec.panel import Panel
from .led_as3820 import As3820
from .led_base import LedDevice
from .led_lp5860 import Lp5860
from .led_spi7001 import Spi7001
from .led_tlc import Tlc5947, Tlc5955


class PwmLeds(LedDevice):
    """An LED on each PWM pin. Its pulses must start a whole number of periods apart.

    `drive` measures the last period, so it is exact once a duty has held for that long. `codes`
    measures each pin's own last whole period, so it is always exact. LEDs without a pin read 0.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__({"pwm": 0})
        self._shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        self._clock_ns = 1000 / panel.host.clock_mhz
        self._period_ns = drive_format(panel.driver.drive_bits).one * self._clock_ns
        self._history = deque([(0.0, np.zeros(self._shape, np.uint8))])
        self._starts = np.full(self._shape, np.nan)

    def react(self, events: set[str]) -> None:
        leds = self._starts.size
        packed = np.frombuffer(self.levels["pwm"].to_bytes(leds // 8 + 1, "little"), np.uint8)
        on = np.unpackbits(packed, count=leds, bitorder="little").reshape(self._shape)
        rose = on > self._history[-1][1]
        periods = (self.time_ns - self._starts[rose]) / self._period_ns
        if (np.abs(periods - np.rint(periods)) * self._period_ns > self._clock_ns / 2).any():
            self.violate("a pulse starts in the middle of its period")
        self._starts[rose] = self.time_ns
        self._history.append((self.time_ns, on))
        while self._history[1][0] < self.time_ns - 2 * self._period_ns:
            self._history.popleft()

    def drive(self, time_ns: float) -> Ints:
        return self._measure(np.full(self._shape, time_ns))

    def codes(self, time_ns: float) -> Ints:
        return self._measure(time_ns - np.nan_to_num((time_ns - self._starts) % self._period_ns))

    def _measure(self, ends: Floats) -> Ints:
        """The clocks for which each pin was high in the period up to its own end."""
        times, levels = zip(*self._history, strict=True)
        edges = np.reshape([*times, np.inf], (-1, 1, 1, 1)).clip(ends - self._period_ns, ends)
        on_ns = (np.diff(edges, axis=0) * levels).sum(axis=0)
        return np.rint(on_ns / self._clock_ns).astype(np.int64)


def led_device(panel: Panel) -> LedDevice:
    """The model of the panel's LED drivers, wired as its file says."""
    kinds: dict[str, Callable[[Panel], LedDevice]]
    kinds = {
        "pwm": PwmLeds,
        "tlc5947": Tlc5947,
        "tlc5955": Tlc5955,
        "lp5860": Lp5860,
        "as3820": As3820,
        "spi7001": Spi7001,
    }
    return kinds[panel.driver.family](panel)
