"""What Zonelight must know about a board: one `Board` is the whole of a port to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .budget import Budget


def header(connector: str, pins: str) -> list[str]:
    """Pins of one of the platform's connectors, as in `header("pmod_0", "1 2 3")`."""
    return [f"{connector}:{pin}" for pin in pins.split()]


@dataclass(frozen=True)
class RgbPins:
    """A parallel video port. A pin is one from `header`, or the name of a ball.

    Colours are listed from their lowest bit. An output with few pins carries the highest bits.
    """

    clock: str
    de: str
    hsync: str
    vsync: str
    red: Sequence[str]
    green: Sequence[str]
    blue: Sequence[str]
    edge: str = "rising"
    """The edge of `clock` at which the other pins are sampled: `rising` or `falling`."""

    def __post_init__(self) -> None:
        if self.edge not in ("rising", "falling"):
            raise ValueError(f"edge must be rising or falling, not {self.edge!r}")
        if any(isinstance(bus, str) or not bus for bus in (self.red, self.green, self.blue)):
            raise ValueError("red, green and blue must each be a list of one pin or more")


@dataclass(frozen=True)
class Board:
    """A board, what is wired to it, and the panel that it drives unless it is given another."""

    platforms: Sequence[Any]
    """Amaranth platform classes, one per size of FPGA. The first is the default."""

    panel: str
    """A preset's name, or a panel file."""

    pins: Sequence[str]
    """Free pins. They are handed out in this order: LED drivers, sensors, the LCD's drivers."""

    settings: Mapping[str, object] = field(default_factory=dict)
    """Keys of the panel file. They apply unless that file or `--set` gives them.

    `host.clock_mhz` is the rate of the board's oscillator. On ECP5, a PLL can make another.
    """

    receiver: RgbPins | None = None
    """Video in. Without it, or without a signal on it, the test pattern is shown."""

    lcd: RgbPins | None = None
    """Video out as parallel RGB."""

    dvi: str | None = None
    """Video out as DVI: the platform's resource with the pairs `clk` and `d`. ECP5 only."""

    high: Sequence[str] = ()
    """Pins that the board needs held high."""

    budget: Budget = field(default_factory=dict)
    """It is checked when the panel is the board's own, with no key changed."""

    def __post_init__(self) -> None:
        if not self.platforms or not all(
            isinstance(each, type) and getattr(each, "default_clk", None) for each in self.platforms
        ):
            raise ValueError("platforms must list Amaranth platform classes with a default_clk")
        if isinstance(self.pins, str):
            raise ValueError("pins must be a list, as `header` gives")
