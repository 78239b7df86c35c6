"""Base classes for the models of LED drivers.

A test bench reports each change of the pins to `LedDevice.change`. That method turns the change
into *events*, such as "sclk rises", checks the minimum times between events, and passes the events
to the chip's model. `LedChips` adds the state that all serial driver chips have.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...spec.formats import Floats, Ints
from ...spec.leds.channels import led_channels
from ...spec.leds.driver import driver_script
from ...spec.panel import Panel
from ...spec.places import led_places

BLINK_NS = 10_000
"""The longest dark gap that does not count as a blink. A TLC5947's latch blanks it for less."""

_Number = TypeVar("_Number", bound=np.generic)


class Rule(NamedTuple):
    """A timing rule: `event` must come at least `ns` nanoseconds after the latest `earlier`.

    An event is "PIN rises", "PIN falls", "PIN changes" or "power-up". For example, `Rule("sclk
    rises", "sdo changes", 5)` is a data setup time of 5 ns.
    """

    event: str
    earlier: str
    ns: float


@cache
def _events_of(pin: str) -> tuple[str, str, str]:
    return f"{pin} changes", f"{pin} rises", f"{pin} falls"


class LedDevice(ABC):
    """LEDs and their drivers, as seen from the controller's pins. Time 0 is power-up.

    Pins have the controller's names, so `sdo` carries data to the chips and `sdi` carries data
    back.

    Attributes
    ----------
    levels
        The present level of each pin that the controller drives. A bus is one integer.
    sdi
        The levels of the return lines, one bit per chain.
    violations
        One message, with its time, for each breach of a rule.
    """

    def __init__(self, levels: dict[str, int], rules: Sequence[Rule] = ()) -> None:
        self.levels, self.sdi, self.time_ns = levels, 0, 0.0
        self.violations: list[str] = []
        self._event_times = {"power-up": 0.0}
        self._rules = sorted(rules, key=lambda rule: rule.event)

    def change(self, time_ns: float, **pins: int) -> None:
        """Set the named pins to new levels at `time_ns`. The other pins keep their levels."""
        levels, times, events = self.levels, self._event_times, set()
        self.time_ns = time_ns
        for pin, level in pins.items():
            if toggled := level ^ levels[pin]:
                changes, rises, falls = _events_of(pin)
                levels[pin] = level
                events.add(changes)
                if toggled & level:
                    events.add(rises)
                if toggled & ~level:
                    events.add(falls)
        for event, earlier, ns in self._rules:
            if event in events:
                simultaneous = earlier in events and earlier != event
                gap = 0 if simultaneous else time_ns - times.get(earlier, -inf)
                if gap < ns - 1e-3:
                    self.violate(f"{event} {gap:g} ns after {earlier}; the least is {ns:g} ns")
        for event in events:
            times[event] = time_ns
        self.react(events)

    def violate(self, rule: str) -> None:
        """Record a breach of a rule at the present time."""
        self.violations.append(f"{self.time_ns:.0f} ns: {rule}")

    @abstractmethod
    def react(self, events: set[str]) -> None:
        """Update the model for a set of simultaneous events."""

    @abstractmethod
    def drive(self, time_ns: float) -> Ints:
        """The drive code that each LED shows, indexed `[row, column, colour]`."""

    def codes(self, time_ns: float) -> Ints:
        """Like `drive`, but return an older code rather than a blend of two codes.

        The two methods differ only for plain PWM pins, whose codes are measured over a period.
        """
        return self.drive(time_ns)


class Supply(NamedTuple):
    """The state of the LED current from `time_ns` on.

    `working` says whether all chips are powered and set up. Every LED's on-current lies between
    `least_ma` and `most_ma`.
    """

    time_ns: float
    working: bool
    least_ma: float
    most_ma: float


class LedChips(LedDevice):
    """Chains of serial LED driver chips, whose supply a test can switch off and on.

    Attributes
    ----------
    duties
        The drive code that each channel has latched, indexed `[chain, chip, channel]`.
    current_ma
        Each channel's current while it is on, indexed like `duties`. It is NaN where unknown.
    latches
        For each latch of duties, its time and the drive codes that the LEDs received.
    history
        A `Supply` for each moment at which the chips' state may have changed.
    open, short
        The channels whose LED is open or short-circuited, as indices into the flattened `duties`. A
        test adds channels to inject faults.
    rail_volts
        The LEDs' supply voltage. Unless the panel file says otherwise, the supply is 5 V, and the
        forward voltage is 2 V for a red LED and 3 V for any other.
    recovering
        True from a switch of the chips' supply until the chips are working again.
    """

    def __init__(self, panel: Panel, levels: dict[str, int], rules: Sequence[Rule]) -> None:
        super().__init__({"sclk": 0, "sdo": 0, "latch": 0} | levels, rules)
        driver, script, self._led_channels = panel.driver, driver_script(panel), led_channels(panel)
        self._present = led_places(panel).present
        self.chains, self.chips, self.channels = script.chains, script.chips, driver.channels
        self.duties = np.zeros((self.chains, self.chips, self.channels), np.int64)
        self.current_ma = np.zeros(self.duties.shape)
        self.latches: list[tuple[float, Ints]] = []
        self.history = [Supply(0, False, 0, 0)]
        self.open: set[int] = set()
        self.short: set[int] = set()
        self.rail_volts, self._forward_volts = (
            driver.rail_volts or 5.0,
            np.full(self.duties.size, inf),
        )
        self._forward_volts[self._led_channels[self._present]] = (
            driver.forward_volts or (2.0, 3.0, 3.0)[-panel.colours :]
        )
        self.powered, self.recovering = True, False
        self.reset()

    @abstractmethod
    def reset(self) -> None:
        """Put the chips into their power-up state."""

    @abstractmethod
    def on_events(self, events: set[str]) -> None:
        """Update the powered chips for a set of simultaneous events."""

    @property
    @abstractmethod
    def working(self) -> bool:
        """Whether every chip is set up, so that an LED's on-time is proportional to its code."""

    def power(self, time_ns: float, on: bool) -> None:
        """Switch the chips' supply. The return lines float high while it is off."""
        self.time_ns, self.powered, self.recovering = time_ns, on, True
        self.duties[...] = self.current_ma[...] = 0
        self.sdi = (1 << self.chains) - 1
        if on:
            self.reset()
        self.record_supply()

    def react(self, events: set[str]) -> None:
        if self.powered:
            self.on_events(events)

    def misuse(self, rule: str) -> None:
        """Record a protocol violation, unless the chips are recovering from a loss of power.

        Chips that power up while the controller is running see partial transfers, and duties before
        their set-up. The controller cannot avoid either.
        """
        if not self.recovering:
            self.violate(rule)

    def drive(self, time_ns: float) -> Ints:
        return self.of_leds(self.duties)

    def of_leds(self, channels: NDArray[_Number]) -> NDArray[_Number]:
        """Rearrange values from `[chain, chip, channel]` to `[row, column, colour]`.

        A place without an LED has 0.
        """
        values = channels.ravel()[self._led_channels]
        values[~self._present] = 0
        return values

    def record_latch(self) -> None:
        """Log the duties that have just been latched."""
        self.latches.append((self.time_ns, self.of_leds(self.duties)))
        self.record_supply()
        self.recovering &= not self.working

    def record_supply(self) -> None:
        """Log the present state of the LED current in `history`."""
        currents = self.of_leds(self.current_ma)[self._present]
        working = self.powered and self.working
        self.history.append(Supply(self.time_ns, working, currents.min(), currents.max()))

    def output_volts(self) -> Floats:
        """The voltage at each channel's pin while the channel is on, indexed like `duties`.

        The chips compare this voltage with thresholds to detect open and short-circuited LEDs.
        """
        volts = np.maximum(self.rail_volts - self._forward_volts, 0)
        volts[list(self.short)], volts[list(self.open)] = self.rail_volts, 0
        return volts.reshape(self.duties.shape)
