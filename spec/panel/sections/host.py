"""The panel file's keys for the system clock and the host's access."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key


@dataclass(frozen=True)
class HostSection:
    """The clock that keeps running, and how a host reaches the registers."""

    clock_mhz: float = key(25.0, Real(1, 400), "The system clock: LED drivers, buses, sensors.")
    bus: str = key(
        "none", Choice("none", "axi", "wishbone"), "The register bus; `axi` is AXI4-Lite."
    )
    uart: bool = key(
        True,
        Flag(),
        "Build the UART for `zonelight device` in. With neither it nor a bus, settings are fixed.",
    )
    baud: int = key(
        1_000_000,
        Whole(1200, 100_000_000),
        "The UART's rate. The system clock divided by 4 or more must give it within 2%.",
    )
    timeout_ms: float = key(
        20.0, Real(0.001, 500), "The silence after which the UART drops an unfinished request."
    )
    silence_ms: int | None = key(
        None,
        Whole(0, 4095),
        "Time without a pixel after which the source counts as lost; 0 is never. Four frames.",
    )
