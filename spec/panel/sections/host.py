"""The section `[host]`, which describes the system clock and the register interfaces."""

from dataclasses import dataclass

from ..schema import Choice, Flag, Real, Whole, key


@dataclass(frozen=True)
class HostSection:
    """The system clock, which runs even without video, and the host's access to the registers."""

    clock_mhz: float = key(
        25.0, Real(1, 400), "The system clock, which runs the LED drivers, buses and sensors."
    )
    bus: str = key(
        "none", Choice("none", "axi", "wishbone"), "The register bus. `axi` is AXI4-Lite."
    )
    uart: bool = key(
        True,
        Flag(),
        "Build in the UART for `zonelight device`. Without it or a bus, settings are fixed.",
    )
    baud: int = key(
        1_000_000,
        Whole(1200, 100_000_000),
        "The UART's baud rate. The system clock, divided by 4 or more, must match it within 2%.",
    )
    timeout_ms: float = key(
        20.0, Real(0.001, 500), "Idle time after which the UART discards an unfinished request."
    )
    silence_ms: int | None = key(
        None,
        Whole(0, 4095),
        "Time without pixels after which the video counts as lost. 0 means never. Default: four "
        "frames at the lowest rate.",
    )
