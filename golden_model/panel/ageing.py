"""The panel file's keys for LED correction and calibration."""

from dataclasses import dataclass

from .schema import Choice, Flag, Real, key


@dataclass(frozen=True)
class CorrectionSection:
    """Correction of aged and uneven LEDs."""

    enabled: bool = key(False, Flag(), "Build correction in even without `backlight.outputs`.")
    headroom: float = key(1.0, Real(0.25, 1), "The duty at which a healthy LED lights white.")


@dataclass(frozen=True)
class CalibrationSection:
    """Measuring the LEDs with photo-sensors."""

    sensors: str = key("none", Choice("none", "each", "corners", "shared"), "Their layout.")
