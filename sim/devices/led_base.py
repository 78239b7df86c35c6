"""What the models of LED drivers share: following pins, and checking the time between edges."""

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

BLINK_NS = 10_000
"""Darkness that lasts longer is a blink. A TLC5947 is blanked for less at each latch."""

_Number = TypeVar("_Number", bound=np.generic)


class Rule(NamedTuple):
    """`event` comes at least `ns` after `earlier`. Events are "PIN rises", "falls" or "changes"."""

    event: str
    earlier: str
    ns: float


@cache
def _events_of(pin: str) -> tuple[str, str, str]:
    return f"{pin} changes", f"{pin} rises", f"{pin} falls"


class LedDevice(ABC):
    """LEDs and their drivers, seen from the pins. Time 0 is power-up.

    Attributes
    ----------
    sdi : the levels of the return lines, one bit per chain.
    violations : every rule that was broken, with its time.
    """

    def __init__(self, levels: dict[str, int], rules: Sequence[Rule] = ()) -> None:
        self.levels, self.sdi, self.time_ns = levels, 0, 0.0
        self.violations: list[str] = []
        self._times = {"power-up": 0.0}
        self._rules = sorted(rules, key=lambda rule: rule.event)

    def change(self, time_ns: float, **pins: int) -> None:
        """These pins have these levels from now on. The others keep theirs."""
        levels, times, events = self.levels, self._times, set()
        self.time_ns = time_ns
        for pin, level in pins.items():
            if moved := level ^ levels[pin]:
                changes, rises, falls = _events_of(pin)
                levels[pin] = level
                events.add(changes)
                if moved & level:
                    events.add(rises)
                if moved & ~level:
                    events.add(falls)
        for event, earlier, ns in self._rules:
            if event in events:
                together = earlier in events and earlier != event
                gap = 0 if together else time_ns - times.get(earlier, -inf)
                if gap < ns - 1e-3:
                    self.violate(f"{event} {gap:g} ns after {earlier}; the least is {ns:g} ns")
        for event in events:
            times[event] = time_ns
        self.react(events)

    def violate(self, rule: str) -> None:
        self.violations.append(f"{self.time_ns:.0f} ns: {rule}")

    @abstractmethod
    def react(self, events: set[str]) -> None:
        """Act on the events of one moment."""

    @abstractmethod
    def drive(self, time_ns: float) -> Ints:
        """The drive code that each LED shows, indexed `[row, column, colour]`."""

    def codes(self, time_ns: float) -> Ints:
        """Like `drive`, but never a blend of two codes, even if that makes it an older one."""
        return self.drive(time_ns)


class Supply(NamedTuple):
    """From `time_ns` on, every LED is or is not `working`, with a current between these two."""

    time_ns: float
    working: bool
    least_ma: float
    most_ma: float


class LedChips(LedDevice):
    """Chains of driver chips, on a board whose power can come and go.

    Attributes
    ----------
    duties : the code that each channel has latched, indexed `[chain, chip, channel]`.
    current_ma : what it carries while it is on, indexed alike. NaN if that is not known.
    latches : the time of every latch of duties, and the drive codes that it gave the LEDs.
    history : a Supply for each moment at which the chips' state may have changed.
    open, short : the channels whose LED is faulty, numbered through all chips.
    rail_volts : the LEDs' supply. Unless the panel file says otherwise it is 5 V, and an LED takes
        2 V if it is red and 3 V if not.
    """

    def __init__(self, panel: Panel, levels: dict[str, int], rules: Sequence[Rule]) -> None:
        super().__init__({"sclk": 0, "sdo": 0, "latch": 0} | levels, rules)
        driver, script, self._leds = panel.driver, driver_script(panel), led_channels(panel)
        self.chains, self.chips, self.channels = script.chains, script.chips, driver.channels
        self.duties = np.zeros((self.chains, self.chips, self.channels), np.int64)
        self.current_ma = np.zeros(self.duties.shape)
        self.latches: list[tuple[float, Ints]] = []
        self.history = [Supply(0, False, 0, 0)]
        self.open: set[int] = set()
        self.short: set[int] = set()
        self.rail_volts, self._forward = driver.rail_volts or 5.0, np.full(self.duties.size, inf)
        self._forward[self._leds] = driver.forward_volts or (2.0, 3.0, 3.0)[-panel.colours :]
        self.powered, self.latecomer = True, False
        self.wake()

    @abstractmethod
    def wake(self) -> None:
        """Take the state that power-up leaves."""

    @abstractmethod
    def act(self, events: set[str]) -> None:
        """Act on the events of one moment, with the power on."""

    @property
    @abstractmethod
    def working(self) -> bool:
        """Every chip is set up, and shows its duties as plain shares of the time."""

    def power(self, time_ns: float, on: bool) -> None:
        """Switch the chips' supply. Without it, the return lines float high."""
        self.time_ns, self.powered, self.latecomer = time_ns, on, True
        self.duties[...] = self.current_ma[...] = 0
        self.sdi = (1 << self.chains) - 1
        if on:
            self.wake()
        self.record_supply()

    def react(self, events: set[str]) -> None:
        if self.powered:
            self.act(events)

    def misuse(self, rule: str) -> None:
        """A violation, unless the chips have come on in the midst of things and are catching up."""
        if not self.latecomer:
            self.violate(rule)

    def drive(self, time_ns: float) -> Ints:
        return self.of_leds(self.duties)

    def of_leds(self, channels: NDArray[_Number]) -> NDArray[_Number]:
        """From `[chain, chip, channel]` to `[row, column, colour]`."""
        return channels.ravel()[self._leds]

    def record_latch(self) -> None:
        self.latches.append((self.time_ns, self.of_leds(self.duties)))
        self.record_supply()
        self.latecomer &= not self.working

    def record_supply(self) -> None:
        currents, working = self.of_leds(self.current_ma), self.powered and self.working
        self.history.append(Supply(self.time_ns, working, currents.min(), currents.max()))

    def output_volts(self) -> Floats:
        """At each channel's pin while it is on, indexed like `duties`."""
        volts = np.maximum(self.rail_volts - self._forward, 0)
        volts[list(self.short)], volts[list(self.open)] = self.rail_volts, 0
        return volts.reshape(self.duties.shape)
