"""The panel file's keys for LED correction and calibration."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key


@dataclass(frozen=True)
class CorrectionSection:
    """Correction of aged and uneven LEDs. An output of 1 is nominal."""

    enabled: bool = key(False, Flag(), "Build correction in even without `backlight.outputs`.")
    headroom: float = key(1.0, Real(0.25, 1), "The duty at which a healthy LED lights white.")
    scale: bool = key(True, Flag(), "Step 1: divide each LED's duty by its output.")
    lcd: bool = key(
        True, Flag(), "Step 2: compensate pixels for the light emitted, not the light asked for."
    )
    neighbours: bool = key(True, Flag(), "Step 3: neighbours make up what an LED cannot give.")
    lower: bool = key(
        False, Flag(), "Lower the neighbours of an LED that is too bright, instead of that LED."
    )
    strength: float = key(
        1.0, Real(0, 2), "Scales how far neighbours are raised; 1 is what the spread calls for."
    )
    wide_below: float = key(
        0.5, Real(0, 1), "An LED with less output is helped by 8 neighbours instead of 4."
    )
    worn_below: float = key(0.8, Real(0, 1), "An LED with less output is worn, and is capped.")
    cap: float = key(1.0, Real(0, 1), "The highest duty of a worn LED.")
    dead_below: float = key(0.05, Real(0, 1), "An LED with less output is dead, and stays off.")


@dataclass(frozen=True)
class CalibrationSection:
    """Measuring the LEDs with photo-sensors on MCP3208 converters. Readings are in counts."""

    sensors: str = key(
        "none",
        Choice("none", "each", "corners", "shared"),
        "One sensor at each LED, one at every corner of a zone, or one per `group` of LEDs. "
        "Builds LED correction in.",
    )
    group: tuple[int, ...] = key(
        (2, 2), ListOf(Whole(1, 8), 2, 2), "For `shared`: rows and columns of LEDs per sensor."
    )
    reading: tuple[int, ...] = key(
        (1000,),
        ListOf(Whole(1, 4095), 1, 3),
        "What a nominal LED adds to a sensor at the peak of its spread. For RGB, may be three.",
    )
    baseline: Sheet | None = key(
        None, Csv(), "A calibration saved when the LEDs were nominal. Cancels the sensors' gains."
    )
    response: int = key(
        24, Whole(1, 4095), "A sensor that no LED raises by this much is flagged and not used."
    )
    samples: int = key(16, Choice(1, 2, 4, 8, 16, 32, 64), "Conversions per reading.")
    settle_ms: float = key(1.0, Real(0, 1000), "The sensors' settling time after an LED switches.")
    interval_s: float = key(
        0.0, Real(0, 4e6), "Seconds from one calibration to the next; 0 is on command only."
    )
    adc_mhz: float = key(1.0, Real(0.01, 2), "The converters' highest serial clock.")
