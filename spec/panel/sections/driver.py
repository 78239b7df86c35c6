"""The section `[driver]`, which describes the LED drivers and their wiring."""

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
        "pwm",
        Choice("pwm", *CHIPS),
        "The LED driver. Support for `as3820` and `spi7001` is largely unverified.",
    )
    ramp: bool | None = key(
        None,
        Flag(),
        "Ramp each row of LEDs in step with the raster and the liquid crystal. Default: true, "
        "unless `delay_ms` or `follow_raster` is given.",
    )
    delay_ms: float = key(
        0.0,
        Real(0, 1000),
        "Instead of ramping, step the LEDs this long after a frame's first pixel.",
    )
    follow_raster: bool = key(
        False, Flag(), "Instead of ramping, step each row `delay_ms` after the raster reaches it."
    )
    pwm_outputs: int | None = key(
        None, Whole(1, 4095), "For `pwm`: only the first this many LEDs get pins. Default: all."
    )
    pwm_min_hz: float = key(
        3000.0, Real(1, 1e5), "For `pwm`: refuse a system clock that gives a lower PWM frequency."
    )
    chains: int | None = key(
        None,
        Whole(1, MAX_CHAINS),
        "Number of data lines. Default: the fewest that update every LED within a frame.",
    )
    chips: int | None = key(
        None, Whole(1, 4096), "Chips on each chain. Default: the fewest that reach every LED."
    )
    order: str = key(
        "rows",
        Choice("rows", "serpentine", "columns", "serpentine-columns", "gowin-kit"),
        "The order in which channels are wired to zones, from the top left, past absent places.",
    )
    used_channels: int | None = key(
        None,
        Whole(1, 198),
        "Only the first this many channels of each chip are wired. Default: all.",
    )
    map: Sheet | None = key(
        None,
        Csv(counts=True, per_led=True),
        "Each LED's channel, for any other wiring; blank at an absent place. Overrides `order` "
        "and `used_channels`.",
    )
    sclk_mhz: float | None = key(
        None,
        Real(0.01, 30),
        "Limit on the serial clock, for long wires. Default: the chip's limit.",
    )
    pulse_ns: float = key(
        100.0, Real(50, 1e5), "Shortest latch pulse, and shortest gap around latch and select."
    )
    current_ma: float = key(
        20.0, Real(3.2, 1000), "An LED's current while it is on. The chip is never set higher."
    )
    read_flags: bool = key(
        True, Flag(), "For `tlc5955` and `lp5860`: read open and short flags over a return line."
    )
    open_bit: int = key(767, _STATUS_BIT, "For `tlc5955`: the status bit of OUTB15's open flag.")
    short_bit: int = key(719, _STATUS_BIT, "For `tlc5955`: the status bit of OUTB15's short flag.")
    scan_lines: int = key(11, Whole(1, 11), "For `lp5860`: scan lines per chip, of 18 LEDs each.")
    updates: int | None = key(
        None,
        Whole(1, 16),
        "Most LED updates per frame. Default: 16, or 1 for `tlc5947` and `spi7001`.",
    )
    renew: bool = key(
        True,
        Flag(),
        "Keep resending the chips' configuration, so that they recover from a power loss.",
    )
    set_ohms: float | None = key(
        None,
        Real(0.1, 1e5),
        "The current-setting resistor: on IREF for `tlc5947`, under each FET for `as3820`.",
    )
    vcc_volts: float | None = key(
        None,
        Real(2.7, 5.5),
        "For `tlc5947` and `tlc5955`: the chips' supply. Default: 3.3, or 5 for a `tlc5955` from "
        "27.1 mA.",
    )
    rail_volts: float | None = key(
        None, Real(1, 30), "For `tlc5955`: the LEDs' supply. Without it, short flags are ignored."
    )
    forward_volts: tuple[float, ...] = key(
        (),
        ListOf(Real(1, 30), 0, 3),
        "With `rail_volts`: a healthy LED's lowest forward voltage, or one per colour.",
    )
    flag_ms: float = key(
        150.0,
        Real(0, 1000),
        "How long an open or short flag must persist before LED correction acts on it.",
    )
    vsync_hz: float = key(
        480.0,
        Real(60, 4000),
        "For `as3820`, which takes up to 480: the frequency of VSYNC and PWM.",
    )
    spi_mode: int = key(0, Choice(0, 1, 2, 3), "For `as3820`: the SPI clock's polarity and phase.")
    trailing_bytes: int | None = key(
        None,
        Whole(0, 255),
        "For `as3820`: zero bytes sent after each access. Default: a chain's chips less 1.",
    )
    registers: tuple[tuple[int, int], ...] = key(
        (),
        ListOf(ListOf(Whole(0, 255), 2, 2), 0, 32),
        "For `as3820`: extra [address, value] pairs that the LED board needs.",
    )
    sync_last: bool = key(
        False, Flag(), "For `spi7001`: send the sync after a frame's drive codes instead of before."
    )
    min_pulse_ns: float | None = key(
        None,
        Real(1, 10_000),
        "For `pwm`, `tlc5947` and `as3820`: the shortest pulse that the LEDs' circuit can make. "
        "Default: one count of the PWM.",
    )
    min_current: float | None = key(
        None,
        Real(1 / 128, 1),
        "The share of `current_ma` down to which the dimmer may lower a chip's current. Default: "
        "1/8, or 1/32 for `as3820`.",
    )

    @property
    def family(self) -> str:
        """The chip whose pins and protocol this chip shares."""
        return "lp5860" if self.chip == "lp5860t" else self.chip

    @property
    def drive_bits(self) -> int:
        """The width of a drive code, which is the duty as it reaches an LED."""
        return 12 if self.chip in ("pwm", "tlc5947", "as3820") else 16

    @property
    def channels(self) -> int:
        """The number of LEDs that one chip can drive. A whole SPI7001 board counts as one chip."""
        fixed = {"tlc5947": 24, "tlc5955": 48, "as3820": 16, "spi7001": 384}
        return 18 * self.scan_lines if self.family == "lp5860" else fixed[self.chip]

    @property
    def reads_flags(self) -> bool:
        """Whether the chips report open and shorted LEDs, and the controller reads them."""
        return self.read_flags and self.family in ("tlc5955", "lp5860")

    @property
    def vcc(self) -> float:
        """The driver chips' own supply, in volts."""
        return self.vcc_volts or implied_driver_supply(self.chip, self.current_ma)
