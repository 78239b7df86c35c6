"""The model of LEDs on plain PWM pins, and `led_device`, which chooses a panel's LED model."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...spec.formats import Floats, Ints, drive_format
from ...spec.panel import Panel
from ...spec.places import led_places
from .led_as3820 import As3820
from .led_base import LedDevice
from .led_lp5860 import Lp5860
from .led_spi7001 import Spi7001
from .led_tlc import Tlc5947, Tlc5955


class PwmLeds(LedDevice):
    """One LED on each PWM pin. A pin's pulses must start a whole number of periods apart.

    `drive` measures the on-time in the period that ends now, so it is exact only once a duty has
    held for a whole period. `codes` measures each pin's own last complete period, so it is always
    exact. An LED without a pin reads 0, and so does a place without an LED.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__({"pwm": 0})
        self._shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        self._present = led_places(panel).present
        self._clock_ns = 1000 / panel.host.clock_mhz
        self._period_ns = drive_format(panel.driver.drive_bits).one * self._clock_ns
        self._history = deque([(0.0, np.zeros(self._shape, np.uint8))])
        self._pulse_starts = np.full(self._shape, np.nan)

    def react(self, events: set[str]) -> None:
        leds = self._pulse_starts.size
        packed = np.frombuffer(self.levels["pwm"].to_bytes(leds // 8 + 1, "little"), np.uint8)
        on = np.zeros(self._shape, np.uint8)
        pins = np.unpackbits(packed, count=leds, bitorder="little").reshape(-1, on.shape[2])
        on[self._present] = pins[: self._present.sum()]
        rose = on > self._history[-1][1]
        periods = (self.time_ns - self._pulse_starts[rose]) / self._period_ns
        if (np.abs(periods - np.rint(periods)) * self._period_ns > self._clock_ns / 2).any():
            self.violate("a pulse starts in the middle of its period")
        self._pulse_starts[rose] = self.time_ns
        self._history.append((self.time_ns, on))
        # A measurement reaches back two periods at most.
        while self._history[1][0] < self.time_ns - 2 * self._period_ns:
            self._history.popleft()

    def drive(self, time_ns: float) -> Ints:
        return self._measure(np.full(self._shape, time_ns))

    def codes(self, time_ns: float) -> Ints:
        return self._measure(
            time_ns - np.nan_to_num((time_ns - self._pulse_starts) % self._period_ns)
        )

    def _measure(self, ends: Floats) -> Ints:
        """Count the clocks for which each pin was high in the period before its time in `ends`."""
        times, levels = zip(*self._history, strict=True)
        edges = np.reshape([*times, np.inf], (-1, 1, 1, 1)).clip(ends - self._period_ns, ends)
        on_ns = (np.diff(edges, axis=0) * levels).sum(axis=0)
        return np.rint(on_ns / self._clock_ns).astype(np.int64)


def led_device(panel: Panel) -> LedDevice:
    """Create the model of the panel's LED drivers, wired as the panel file describes."""
    models: dict[str, Callable[[Panel], LedDevice]]
    models = {
        "pwm": PwmLeds,
        "tlc5947": Tlc5947,
        "tlc5955": Tlc5955,
        "lp5860": Lp5860,
        "as3820": As3820,
        "spi7001": Spi7001,
    }
    return models[panel.driver.family](panel)
