"""The panel file's keys for the table-driven methods."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, ListOf, Real, Whole, key

# Each in the order of the values in its register.
FIGURES = ("max", "mean", "blend", "percentile")
TONE_MODES = ("off", "exp", "log", "equalise", "auto")
GREY_MODES = ("off", "frame", "rows", "columns", "sides")


@dataclass(frozen=True)
class CurveSection:
    """`dimming.mode = curve`: each zone's duty from a transmittance curve."""

    figure: str = key("max", Choice(*FIGURES), "The level that stands for a zone.")
    blend: float = key(0.5, Real(0, 1), "For `blend`: the maximum's weight against the mean.")
    percentile: float = key(
        99.0, Real(1, 100), "For `percentile`: how many of 100 pixels the figure has to cover."
    )
    intervals: int = key(257, Whole(2, 1024), "Equal intervals of transmittance.")
    points: tuple[float, ...] = key(
        (0.05, 0.21, 0.92, 1.0),
        ListOf(Real(0, 1), 4, 4),
        "The duty in the first interval, at the two breaks and in the last interval.",
    )
    table: Sheet | None = key(
        None, Csv(), "Your own curve, in place of `points`: one duty per interval, darkest first."
    )


@dataclass(frozen=True)
class GlobalSection:
    """`dimming.mode = global`: one duty for the whole backlight, and a gain for the pixels."""

    intervals: int = key(16, Whole(2, 64), "Equal intervals of the frame's peak transmittance.")
    grey_intervals: int = key(1, Whole(1, 64), "Equal intervals of the frame's mean grey.")
    ratios: Sheet | None = key(
        None,
        Csv(),
        "The duty, with a row per interval of mean grey and a column per interval of peak "
        "transmittance. Without it, the least duty that shows the whole interval.",
    )
    gains: Sheet | None = key(
        None,
        Csv(),
        "The gain in luminance that goes with each cell of `ratios`. Without it, 1 / ratio, which "
        "restores the picture.",
    )


@dataclass(frozen=True)
class ToneSection:
    """Remapping of grey levels. In the formulas, x and g run from 0 at black to 1 at white."""

    mode: str = key("off", Choice(*TONE_MODES), "The mapping. `off` leaves the stage out.")
    exp_a: float = key(0.0, Real(-1, 1), "`a` in g = b^(c (x - a)) - 1.")
    exp_b: float = key(2.0, Real(1.01, 100), "`b` in that formula.")
    exp_c: float = key(1.0, Real(0.01, 10), "`c` in that formula.")
    log_a: float = key(0.0, Real(-1, 1), "`a` in g = a + ln(x + 1) / (b ln c).")
    log_b: float = key(1.0, Real(0.01, 10), "`b` in that formula.")
    log_c: float = key(2.0, Real(1.01, 100), "`c` in that formula.")
    min_slope: float = key(0.5, Real(0, 0.95), "For `equalise`: the flattest that the curve gets.")
    max_slope: float = key(2.0, Real(1, 32), "For `equalise`: the steepest that the curve gets.")
    rate: float = key(
        0.125, Real(0.03, 1), "The share of the way to each frame's curve that is gone per frame."
    )


@dataclass(frozen=True)
class GreySection:
    """Grey-level compensation. Levels are on the 8-bit scale at any depth."""

    mode: str = key("off", Choice(*GREY_MODES), "The regions. `off` leaves the stage out.")
    bands: int | None = key(
        None,
        Whole(1, 16),
        "Bands of rows or of columns; each of the four sides is one band deep. 8, or as many as "
        "fit a tiny picture.",
    )
    table: Sheet | None = key(
        None,
        Csv(),
        "16 corrections, in levels: one row for all regions or one for each, as `zonelight "
        "fit-grey` writes it. Without it they are 0.",
    )
    hysteresis: int = key(
        2, Whole(0, 15), "A region's mean has to fall by more than this to change its interval."
    )
