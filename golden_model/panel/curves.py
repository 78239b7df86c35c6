"""The panel file's keys for the table-driven methods."""

from dataclasses import dataclass

from .schema import Choice, Whole, key


@dataclass(frozen=True)
class CurveSection:
    """`dimming.mode = curve`: the duty from a transmittance curve."""

    intervals: int = key(257, Whole(5, 1024), "Equal intervals of transmittance.")


@dataclass(frozen=True)
class GlobalSection:
    """`dimming.mode = global`: one duty for the whole backlight."""

    intervals: int = key(16, Whole(2, 256), "Intervals of the table.")


@dataclass(frozen=True)
class ToneSection:
    """Remapping of grey levels."""

    mode: str = key("off", Choice("off", "exp", "log", "equalise", "auto"), "The mapping.")


@dataclass(frozen=True)
class GreySection:
    """Grey-level compensation."""

    mode: str = key("off", Choice("off", "frame", "rows", "columns", "sides"), "The regions.")
