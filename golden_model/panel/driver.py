"""The panel file's keys for the LED drivers."""

from dataclasses import dataclass

from .schema import Choice, key


@dataclass(frozen=True)
class DriverSection:
    """How the LEDs are driven."""

    chip: str = key("pwm", Choice("pwm", "tlc5947", "tlc5955", "lp5860"), "The driver.")

    @property
    def drive_bits(self) -> int:
        """The depth of the duty that reaches an LED."""
        return 12 if self.chip in ("pwm", "tlc5947") else 16
