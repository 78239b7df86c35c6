"""The sections `[correction]` and `[calibration]`, which deal with aged and uneven LEDs."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key


@dataclass(frozen=True)
class CorrectionSection:
    """Correction of aged and uneven LEDs. An LED's output is relative to nominal, which is 1."""

    enabled: bool = key(False, Flag(), "Build correction in even without `backlight.outputs`.")
    headroom: float = key(1.0, Real(0.25, 1), "The duty at which a healthy LED gives full white.")
    scale: bool = key(True, Flag(), "Step 1: divide each LED's duty by its output.")
    lcd: bool = key(
        True, Flag(), "Step 2: compensate pixels for the light emitted, not the light requested."
    )
    neighbours: bool = key(
        True, Flag(), "Step 3: raise a weak LED's neighbours to make up its shortfall."
    )
    lower: bool = key(
        False, Flag(), "Correct an over-bright LED by lowering its neighbours instead of the LED."
    )
    strength: float = key(
        1.0,
        Real(0, 2),
        "Scales how far neighbours are raised. 1 is the amount that the PSF calls for.",
    )
    wide_below: float = key(
        0.5, Real(0, 1), "An LED below this output is helped by 8 neighbours instead of 4."
    )
    worn_below: float = key(
        0.8, Real(0, 1), "An LED below this output counts as worn, and is limited to `cap`."
    )
    cap: float = key(1.0, Real(0, 1), "The highest duty of a worn LED.")
    dead_below: float = key(
        0.05, Real(0, 1), "An LED below this output counts as dead, and stays off."
    )


@dataclass(frozen=True)
class CalibrationSection:
    """Measurement of the LEDs by photo-sensors on MCP3208 ADCs. Readings are in ADC counts."""

    sensors: str = key(
        "none",
        Choice("none", "each", "corners", "shared"),
        "Sensor layout: one per LED, one at every zone corner, or one per `group`. Builds LED "
        "correction in.",
    )
    group: tuple[int, ...] = key(
        (2, 2), ListOf(Whole(1, 8), 2, 2), "For `shared`: rows and columns of LEDs per sensor."
    )
    reading: tuple[int, ...] = key(
        (1000,),
        ListOf(Whole(1, 4095), 1, 3),
        "The reading that a nominal LED adds at the peak of its PSF. RGB LEDs may have three.",
    )
    baseline: Sheet | None = key(
        None,
        Csv(per_led=True),
        "A calibration saved while the LEDs were nominal, which cancels the sensors' gain errors.",
    )
    response: int = key(
        24,
        Whole(1, 4095),
        "A sensor is flagged and ignored if no LED raises its reading by this much.",
    )
    samples: int = key(16, Choice(1, 2, 4, 8, 16, 32, 64), "ADC conversions per reading.")
    settle_ms: float = key(1.0, Real(0, 1000), "The sensors' settling time after an LED switches.")
    interval_s: float = key(
        0.0, Real(0, 4e6), "Time between automatic calibrations. 0 calibrates on command only."
    )
    adc_mhz: float = key(1.0, Real(0.01, 2), "Limit on the converters' serial clock.")
