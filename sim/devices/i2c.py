"""An I2C bus at its pins: the wired lines, the timing rules, and what every target does.

The rules are those of NXP's I2C-bus specification UM10204, for Standard-mode and Fast-mode. Edges
take no time. All times are in ns.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple


class Limits(NamedTuple):
    """The least times of one mode."""

    period: float
    low: float
    high: float
    start_hold: float
    start_setup: float
    data_setup: float
    stop_setup: float
    bus_free: float


STANDARD_MODE = Limits(10_000, 4700, 4000, 4000, 4700, 250, 4000, 4700)
FAST_MODE = Limits(2500, 1300, 600, 600, 600, 100, 600, 1300)

_DATA_HOLD = 300
"""A controller must bridge SCL's falling edge by this long before it changes SDA."""


@dataclass
class Message:
    """The bytes from a START to the next START or STOP, the address first, and each one's ACK."""

    time: float
    data: list[int] = field(default_factory=list)
    acknowledged: list[bool] = field(default_factory=list)


class Target:
    """A chip with registers behind a pointer, which are sent and taken high byte first.

    Attributes
    ----------
    powered : whether it has its supply. Change it with `power`.
    stretch : how long it holds SCL low after each ACK of its own. No sensor here does so by itself.
    """

    timeout = inf
    """If SCL stays low for so long, the chip's interface resets."""

    def __init__(self, address: int) -> None:
        self.address, self.stretch, self.violations = address, 0.0, list[str]()
        self.power(0, True)

    def power(self, time: float, on: bool) -> None:
        """Switch the supply. A chip without one leaves the lines alone."""
        self.powered, self.pulls_sda, self.pulls_scl_until = on, False, -inf
        self._pointer, self._active = 0, False
        self.reset(time)

    def reset(self, time: float) -> None:
        """Take on the state after power-up."""
        raise NotImplementedError

    def read(self, time: float, pointer: int) -> bytes:
        """A register's bytes."""
        raise NotImplementedError

    def write(self, time: float, pointer: int, data: bytes) -> None:
        """Take all bytes that have come for a register so far."""
        raise NotImplementedError

    def start(self) -> None:
        self._active, self._bits, self._byte = self.powered, 0, 0
        self._taken = bytearray()
        self._sending: list[int] | None = None

    def stop(self) -> None:
        self._active = self.pulls_sda = False

    def rise(self, sda: bool) -> None:
        """SCL has risen."""
        if not self._active:
            return
        self._bits += 1
        if self._bits <= 8:
            self._byte = (self._byte << 1 | sda) & 0xFF
        elif sda and not self.pulls_sda:  # a NACK
            self._active = False

    def fall(self, time: float) -> None:
        """SCL has fallen, so SDA may change."""
        if not self._active:
            return
        if self._bits == 9:
            if self.pulls_sda:
                self.pulls_scl_until = time + self.stretch
            self._bits, self.pulls_sda = 0, False
        if self._bits == 8:
            self.pulls_sda = self._sending is None and self._take(time)
        elif self._sending == []:
            self.violations.append(f"{time:.0f} ns: a read goes on past the register's end")
            self.stop()
        elif self._sending:
            self.pulls_sda = not self._sending.pop(0)

    def _take(self, time: float) -> bool:
        """Act on a byte from the controller. Returns whether to acknowledge it."""
        self._taken.append(self._byte)
        header, *rest = self._taken
        if header >> 1 != self.address:
            self._active = False
        elif header & 1:
            register = self.read(time, self._pointer)
            self._sending = [byte >> bit & 1 for byte in register for bit in range(7, -1, -1)]
        elif len(rest) == 1:
            self._pointer = self._byte
        elif rest:
            self.write(time, self._pointer, bytes(rest[1:]))
        return self._active


class I2cBus:
    """The two lines with their pull-ups, between a controller and some targets.

    Attributes
    ----------
    scl, sda : the lines' levels.
    shorted : the lines, "scl" or "sda", that a fault holds low. Call `drive` after a change.
    messages : all that has been sent.
    clocks : the number of SCL's pulses.
    """

    def __init__(self, targets: Iterable[Target] = (), khz: float = 100) -> None:
        self.targets, self._limits = list(targets), STANDARD_MODE if khz <= 100 else FAST_MODE
        self._period = max(1e6 / khz, self._limits.period)
        self.scl = self.sda = True
        self.shorted, self.messages, self.clocks = set[str](), list[Message](), 0
        self._violations, self._bits = list[str](), list[bool]()
        self._open = self._pulled_sda = False
        self._last = dict.fromkeys(("rise", "fall", "data", "start", "stop"), -inf)

    @property
    def violations(self) -> list[str]:
        """Each breach of the bus's timing by the controller, and of a target's protocol."""
        return self._violations + [it for target in self.targets for it in target.violations]

    def next_change(self, time: float) -> float:
        """When a target will next let go of SCL, so that `drive` has to be called."""
        ends = (target.pulls_scl_until for target in self.targets)
        return min((end for end in ends if end > time), default=inf)

    def drive(self, time: float, pulls_scl: bool, pulls_sda: bool) -> None:
        """Give the controller's outputs from `time` on, and update the lines."""
        limits, moved = self._limits, pulls_sda != self._pulled_sda
        self._pulled_sda = pulls_sda
        for target in self.targets:
            if not self.scl and time - self._last["fall"] >= target.timeout:
                target.stop()
        stretched = any(target.pulls_scl_until > time for target in self.targets)
        scl = not (pulls_scl or stretched or "scl" in self.shorted)
        if scl != self.scl:
            self.scl = scl
            if scl:
                self._rise(time)
            else:
                self._fall(time, by_controller=pulls_scl)
        if moved and not scl:
            self._require(time, "fall", _DATA_HOLD, "the data's hold time")
            self._last["data"] = time

        held = any(target.pulls_sda for target in self.targets) or "sda" in self.shorted
        sda, was = not (pulls_sda or held), self.sda
        self.sda = sda
        if sda == was or not scl:
            return
        if moved and sda:
            self._require(time, "rise", limits.stop_setup, "a STOP's set-up time")
        elif moved:
            self._require(time, "rise", limits.start_setup, "a START's set-up time")
            self._require(time, "stop", limits.bus_free, "the bus's free time")
        self._open, self._bits = not sda, []
        if moved:
            self._last["stop" if sda else "start"] = time
        if not sda:
            self.messages.append(Message(time))
        for target in self.targets:
            if sda:
                target.stop()
            else:
                target.start()

    def _rise(self, time: float) -> None:
        if not self.shorted:
            self._require(time, "fall", self._limits.low, "SCL's low time")
            self._require(time, "rise", self._period, "SCL's period")
            self._require(time, "data", self._limits.data_setup, "the data's set-up time")
        self._last["rise"] = time
        self.clocks += 1
        self._bits.append(self.sda)
        if self._open and len(self._bits) == 9:
            *bits, refused = self._bits
            self.messages[-1].data.append(sum(bit << 7 - n for n, bit in enumerate(bits)))
            self.messages[-1].acknowledged.append(not refused)
            self._bits = []
        for target in self.targets:
            target.rise(self.sda)

    def _fall(self, time: float, by_controller: bool) -> None:
        if by_controller:
            self._require(time, "rise", self._limits.high, "SCL's high time")
            self._require(time, "start", self._limits.start_hold, "a START's hold time")
        self._last["fall"] = time
        for target in self.targets:
            target.fall(time)

    def _require(self, time: float, since: str, least: float, what: str) -> None:
        """Recorded times are rounded to 1 ns."""
        if (passed := time - self._last[since]) < least - 1:
            self._violations.append(f"{time:.0f} ns: {what} is {passed:.0f} ns, under {least:.0f}")
