"""The panel file's keys for the system clock and the host's access."""

from dataclasses import dataclass

from .schema import Real, key


@dataclass(frozen=True)
class HostSection:
    """The clock that keeps running, and how a host reaches the registers."""

    clock_mhz: float = key(25.0, Real(1, 400), "The system clock: LED drivers, buses, sensors.")
