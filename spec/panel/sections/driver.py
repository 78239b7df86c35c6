"""The panel file's keys for the LED drivers."""

from dataclasses import dataclass

from ...compatibility import implied_driver_supply
from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key

MAX_CHAINS = 32
CHIPS = ("tlc5947", "tlc5955", "lp5860", "lp5860t", "as3820", "spi7001")
_STATUS_BIT = Whole(47, 768)


@dataclass(frozen=True)
class DriverSection:
    """How the LEDs are driven: by one PWM pin each, or by chains of driver chips."""

    chip: str = key(
        "pwm", Choice("pwm", *CHIPS), "The driver. Much of `as3820` and `spi7001` is unverified."
    )
    ramp: bool | None = key(
        None,
        Flag(),
        "Each row follows the raster and the crystal. On, unless one of the next two is given.",
    )
    delay_ms: float = key(
        0.0, Real(0, 1000), "In place of the ramp, the LEDs step this long after the first pixel."
    )
    follow_raster: bool = key(
        False,
        Flag(),
        "In place of the ramp, each row steps as the raster reaches it, plus the delay.",
    )
    pwm_outputs: int | None = key(
        None, Whole(1, 4095), "For `pwm`: bring out only this many LEDs, the first ones. Else all."
    )
    pwm_min_hz: float = key(
        3000.0, Real(1, 1e5), "For `pwm`: refuse a system clock that gives a lower PWM frequency."
    )
    chains: int | None = key(
        None, Whole(1, MAX_CHAINS), "Data lines. Else the fewest that are refilled within a frame."
    )
    chips: int | None = key(
        None, Whole(1, 4096), "Chips on each chain. Else the fewest that reach every LED."
    )
    order: str = key(
        "rows",
        Choice("rows", "serpentine", "columns", "serpentine-columns", "gowin-kit"),
        "The path that the chips' channels take through the zones, from the top left.",
    )
    used_channels: int | None = key(
        None, Whole(1, 198), "Wire only this many channels of each chip, the first ones. Else all."
    )
    map: Sheet | None = key(
        None,
        Csv(counts=True),
        "The channel of each LED, for any other wiring. It replaces the two above.",
    )
    sclk_mhz: float | None = key(
        None, Real(0.01, 30), "Limit on the serial clock, for long wires. Else the chip's own."
    )
    pulse_ns: float = key(
        100.0, Real(50, 1e5), "Shortest latch pulse, and shortest gap around latch and select."
    )
    current_ma: float = key(
        20.0, Real(3.2, 1000), "An LED's current while it is on. The chip is set to no more."
    )
    read_flags: bool = key(
        True, Flag(), "For `tlc5955` and `lp5860`: read open and short flags over a return line."
    )
    open_bit: int = key(767, _STATUS_BIT, "For `tlc5955`: the status bit that says OUTB15 is open.")
    short_bit: int = key(719, _STATUS_BIT, "For `tlc5955`: the one that says OUTB15 is shorted.")
    scan_lines: int = key(11, Whole(1, 11), "For `lp5860`: lines of 18 LEDs on each chip.")
    updates: int | None = key(
        None, Whole(1, 16), "The most in a frame. Else 16, or 1 for `tlc5947` and `spi7001`."
    )
    renew: bool = key(
        True, Flag(), "Keep repeating the chips' set-up, so that they recover from a loss of power."
    )
    set_ohms: float | None = key(
        None,
        Real(0.1, 1e5),
        "The resistor that sets the current: a `tlc5947`'s on IREF, an `as3820`'s under each FET.",
    )
    vcc_volts: float | None = key(
        None,
        Real(2.7, 5.5),
        "For `tlc5947` and `tlc5955`: their own supply. Else as the current needs.",
    )
    rail_volts: float | None = key(
        None, Real(1, 30), "For `tlc5955`: the LEDs' supply. Without it, short flags are ignored."
    )
    forward_volts: tuple[float, ...] = key(
        (), ListOf(Real(1, 30), 0, 3), "With it: the least across a healthy LED, or each colour's."
    )
    flag_ms: float = key(
        150.0, Real(0, 1000), "How long a flag must stand before LED correction believes it."
    )
    vsync_hz: float = key(480.0, Real(60, 4000), "For `as3820`: the rate of VSYNC, and of the PWM.")
    spi_mode: int = key(0, Choice(0, 1, 2, 3), "For `as3820`: the clock's polarity and phase.")
    trailing_bytes: int | None = key(
        None, Whole(0, 255), "For `as3820`: zero bytes after each access. Else one for each chip."
    )
    registers: tuple[tuple[int, int], ...] = key(
        (),
        ListOf(ListOf(Whole(0, 255), 2, 2), 0, 32),
        "For `as3820`: further addresses and their values, as the LED board needs them.",
    )
    sync_last: bool = key(
        False, Flag(), "For `spi7001`: send the sync after a frame's levels, and not before them."
    )

    @property
    def family(self) -> str:
        """The chip whose pins and protocol this one has."""
        return "lp5860" if self.chip == "lp5860t" else self.chip

    @property
    def drive_bits(self) -> int:
        """The depth of the duty that reaches an LED."""
        return 12 if self.chip in ("pwm", "tlc5947", "as3820") else 16

    @property
    def channels(self) -> int:
        """LEDs that one chip can drive. A whole board of SPI7001 counts as one chip."""
        fixed = {"tlc5947": 24, "tlc5955": 48, "as3820": 16, "spi7001": 384}
        return 18 * self.scan_lines if self.family == "lp5860" else fixed[self.chip]

    @property
    def reads_flags(self) -> bool:
        return self.read_flags and self.family in ("tlc5955", "lp5860")

    @property
    def vcc(self) -> float:
        """A file that asks a TLC5955 for one of its two top currents implies their supply."""
        return self.vcc_volts or implied_driver_supply(self.chip, self.current_ma)
