"""The panel file's keys for the LED drivers."""

from dataclasses import dataclass

from .schema import Choice, Csv, Flag, Real, Whole, key
from .sheet import Sheet

MAX_CHAINS = 32
_STATUS_BIT = Whole(47, 768)


@dataclass(frozen=True)
class DriverSection:
    """How the LEDs are driven: by one PWM pin each, or by chains of driver chips."""

    chip: str = key("pwm", Choice("pwm", "tlc5947", "tlc5955", "lp5860"), "The driver.")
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
        Choice("rows", "serpentine", "columns", "serpentine-columns"),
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
        20.0, Real(3.2, 50), "For `tlc5955` and `lp5860`: take the highest current step up to this."
    )
    read_flags: bool = key(
        True, Flag(), "For `tlc5955` and `lp5860`: read open and short flags over a return line."
    )
    open_bit: int = key(767, _STATUS_BIT, "For `tlc5955`: the status bit that says OUTB15 is open.")
    short_bit: int = key(719, _STATUS_BIT, "For `tlc5955`: the one that says OUTB15 is shorted.")
    scan_lines: int = key(11, Whole(1, 11), "For `lp5860`: lines of 18 LEDs on each chip.")

    @property
    def drive_bits(self) -> int:
        """The depth of the duty that reaches an LED."""
        return 12 if self.chip in ("pwm", "tlc5947") else 16

    @property
    def channels(self) -> int:
        """LEDs that one chip can drive."""
        return {"tlc5947": 24, "tlc5955": 48, "lp5860": 18 * self.scan_lines}[self.chip]

    @property
    def reads_flags(self) -> bool:
        return self.read_flags and self.chip in ("tlc5955", "lp5860")
