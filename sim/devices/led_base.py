"""What the models of LED drivers share: following pins, and checking the time between edges."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ...golden_model.description.formats import Ints
from ...golden_model.description.leds.channels import led_channels
from ...golden_model.description.leds.driver import driver_script
from ...golden_model.description.panel import Panel


class Rule(NamedTuple):
    """`event` comes at least `ns` after `earlier`. Events are "PIN rises", "falls" or "changes"."""

    event: str
    earlier: str
    ns: float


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
        self._rules, self._times = rules, {"power-up": 0.0}

    def change(self, time_ns: float, **pins: int) -> None:
        """These pins have these levels from now on. The others keep theirs."""
        self.time_ns, events = time_ns, set()
        for pin, level in pins.items():
            if moved := level ^ self.levels[pin]:
                kinds = {"changes": moved, "rises": moved & level, "falls": moved & ~level}
                events |= {f"{pin} {kind}" for kind, bits in kinds.items() if bits}
        self.levels |= pins
        for event, earlier, ns in self._rules:
            if event in events:
                together = earlier in events and earlier != event
                gap = 0 if together else time_ns - self._times.get(earlier, -inf)
                if gap < ns - 1e-3:
                    self.violate(f"{event} {gap:g} ns after {earlier}; the least is {ns:g} ns")
        self._times |= dict.fromkeys(events, time_ns)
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


class LedChips(LedDevice):
    """Chains of driver chips.

    Attributes
    ----------
    duties : the code that each channel has latched, indexed `[chain, chip, channel]`.
    latches : the time of every latch of duties, and the drive codes that it gave the LEDs.
    open, short : the channels whose LED is faulty, numbered through all chips.
    """

    def __init__(self, panel: Panel, levels: dict[str, int], rules: Sequence[Rule]) -> None:
        super().__init__({"sclk": 0, "sdo": 0, "latch": 0} | levels, rules)
        script, self._leds = driver_script(panel), led_channels(panel)
        self.chains, self.chips, self.channels = script.chains, script.chips, panel.driver.channels
        self.duties = np.zeros((self.chains, self.chips, self.channels), np.int64)
        self.latches: list[tuple[float, Ints]] = []
        self.open: set[int] = set()
        self.short: set[int] = set()

    def drive(self, time_ns: float) -> Ints:
        return self.duties.ravel()[self._leds]

    def record_latch(self) -> None:
        self.latches.append((self.time_ns, self.duties.ravel()[self._leds]))

    def flagged(self, faulty: set[int], chain: int, chip: int, least: int) -> list[int]:
        """The faulty channels of a chip whose duty is long enough for it to notice."""
        first = (chain * self.chips + chip) * self.channels
        return [
            channel
            for channel, duty in enumerate(self.duties[chain, chip])
            if first + channel in faulty and duty >= least
        ]
