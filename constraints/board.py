"""The description of a board. Porting Zonelight to a new board means writing one `Board`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .budget import Budget


def header(connector: str, pins: str) -> list[str]:
    """Name some pins of one of the platform's connectors, as in `header("pmod_0", "1 2 3")`."""
    return [f"{connector}:{pin}" for pin in pins.split()]


@dataclass(frozen=True)
class RgbPins:
    """A parallel RGB video port. Each pin is a name from `header`, or the name of a ball.

    List each colour from its least significant bit. An output with fewer pins than the video has
    bits carries the most significant bits.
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
class LvdsPins:
    """One LVDS link and its panel's power control. A pair is its positive, then negative, pin."""

    clock: Sequence[str]
    lanes: Sequence[Sequence[str]]
    """The data pairs: three for 6 bits per colour, four for 8 bits and five for 10 bits."""
    supply: str
    """An active-high output that enables the panel's supply."""
    backlight: str
    """An active-high output that enables the backlight."""
    standby: str
    """An input with a pull-down resistor. Driving it high powers the panel down."""

    def __post_init__(self) -> None:
        if any(isinstance(pair, str) or len(pair) != 2 for pair in (self.clock, *self.lanes)):
            raise ValueError("clock and each of lanes must be a list of two pins")


@dataclass(frozen=True)
class Board:
    """A board, the parts that are wired to it, and its default panel."""

    platforms: Sequence[Any]
    """The board's Amaranth platform classes, one per size of FPGA. The first is the default."""

    panel: str
    """The default panel: the name of a preset, or the path of a panel file."""

    pins: Sequence[str]
    """The free pins. They are assigned in order to the LED drivers, sensors and LCD drivers."""

    settings: Mapping[str, object] = field(default_factory=dict)
    """Default values for keys of the panel file. That file and `--set` override them.

    `host.clock_mhz` defaults to the frequency of the board's oscillator. On an ECP5, a PLL can
    generate another frequency.
    """

    receiver: RgbPins | None = None
    """The video input. The test pattern is shown if there is none, or while it has no signal."""

    lcd: RgbPins | None = None
    """A parallel RGB video output."""

    dvi: str | None = None
    """A DVI output: the name of a platform resource with the pairs `clk` and `d`. ECP5 only."""

    high: Sequence[str] = ()
    """Pins that the board needs held high."""

    budget: Budget = field(default_factory=dict)
    """Resource limits. They are checked only for the default panel with no key overridden."""

    lvds: LvdsPins | None = None
    """An LVDS output. With `video.output = "lvds"` it replaces `lcd` and `dvi`. ECP5 only."""

    banks: Mapping[int, float] = field(default_factory=dict)
    """The supply of each ECP5 I/O bank, in volts. A bank that is left out is taken as 3.3 V."""

    pulled_up: Sequence[str] = ()
    """Pins that get a pull-up and no driver, because another chip may drive them. ECP5 only."""

    for_lvds: Mapping[str, Any] = field(default_factory=dict)
    """Other values for these fields, if the board is wired differently for LVDS output."""

    def __post_init__(self) -> None:
        if not self.platforms or not all(
            isinstance(each, type) and getattr(each, "default_clk", None) for each in self.platforms
        ):
            raise ValueError("platforms must list Amaranth platform classes with a default_clk")
        if isinstance(self.pins, str):
            raise ValueError("pins must be a list, as `header` gives")
        if self.for_lvds:
            replace(self, **self.for_lvds, for_lvds={})  # raises an error for an invalid field

    def wired_for(self, output: str) -> "Board":
        """The board as it is wired for this value of `video.output`, without the other outputs."""
        if output != "lvds":
            return replace(self, lvds=None)
        return replace(replace(self, **self.for_lvds, for_lvds={}), lcd=None, dvi=None)
