"""The sections of the table-driven methods: `[curve]`, `[global]`, `[tone]` and `[grey]`."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, ListOf, Real, Whole, key

# In each of these, a choice's index is its value in the register.
FIGURES = ("max", "mean", "blend", "percentile")
TONE_MODES = ("off", "exp", "log", "equalise", "auto")
GREY_MODES = ("off", "frame", "rows", "columns", "sides")


@dataclass(frozen=True)
class CurveSection:
    """For `curve` mode, which looks up each zone's duty from the zone's transmittance."""

    figure: str = key("max", Choice(*FIGURES), "The statistic that represents a zone's level.")
    blend: float = key(0.5, Real(0, 1), "For `blend`: weight of the maximum against the mean.")
    percentile: float = key(
        99.0, Real(1, 100), "For `percentile`: the percentage of pixels that the level must cover."
    )
    intervals: int = key(257, Whole(2, 1024), "Number of equal intervals of transmittance.")
    points: tuple[float, ...] = key(
        (0.05, 0.21, 0.92, 1.0),
        ListOf(Real(0, 1), 4, 4),
        "The curve's duties at the first interval, its two breakpoints and the last interval.",
    )
    table: Sheet | None = key(
        None,
        Csv(),
        "Your own curve, which overrides `points`: one duty per interval, darkest first.",
    )


@dataclass(frozen=True)
class GlobalSection:
    """For `global` mode, which gives the whole backlight one duty, and the pixels a gain."""

    intervals: int = key(
        16, Whole(2, 64), "Number of equal intervals of the frame's peak transmittance."
    )
    grey_intervals: int = key(
        1, Whole(1, 64), "Number of equal intervals of the frame's mean grey."
    )
    ratios: Sheet | None = key(
        None,
        Csv(),
        "The duties, with a row per interval of mean grey and a column per interval of peak "
        "transmittance. Default: the lowest duty that shows the whole interval.",
    )
    gains: Sheet | None = key(
        None,
        Csv(),
        "The pixels' luminance gain for each cell of `ratios`. Default: 1 / ratio, which restores "
        "the picture.",
    )


@dataclass(frozen=True)
class ToneSection:
    """Tone mapping before dimming. Input x and output g run from 0 at black to 1 at white."""

    mode: str = key("off", Choice(*TONE_MODES), "The tone curve. `off` leaves the stage out.")
    exp_a: float = key(0.0, Real(-1, 1), "`a` in the `exp` curve, g = b^(c (x - a)) - 1.")
    exp_b: float = key(2.0, Real(1.01, 100), "`b` in the `exp` curve.")
    exp_c: float = key(1.0, Real(0.01, 10), "`c` in the `exp` curve.")
    log_a: float = key(0.0, Real(-1, 1), "`a` in the `log` curve, g = a + ln(x + 1) / (b ln c).")
    log_b: float = key(1.0, Real(0.01, 10), "`b` in the `log` curve.")
    log_c: float = key(2.0, Real(1.01, 100), "`c` in the `log` curve.")
    min_slope: float = key(0.5, Real(0, 0.95), "For `equalise`: the curve's lowest slope.")
    max_slope: float = key(2.0, Real(1, 32), "For `equalise`: the curve's highest slope.")
    rate: float = key(
        0.125,
        Real(0.03, 1),
        "Fraction by which the curve moves towards the picture's own curve in each frame of "
        "`video.refresh`.",
    )


@dataclass(frozen=True)
class GreySection:
    """Grey-level compensation, which evens out the screen region by region. Levels are on the 8-bit
    scale at any depth.
    """

    mode: str = key(
        "off",
        Choice(*GREY_MODES),
        "How the screen is divided into regions. `off` leaves the stage out.",
    )
    bands: int | None = key(
        None,
        Whole(1, 16),
        "Number of bands of rows or columns. In `sides`, each side is one band deep. Default: 8, "
        "or as many as fit.",
    )
    table: Sheet | None = key(
        None,
        Csv(),
        "Corrections in levels, as `zonelight fit-grey` writes them: one row of 16 for each "
        "region, or one for all. Default: zeros.",
    )
    hysteresis: int = key(
        2,
        Whole(0, 15),
        "A region's mean level must fall by more than this to select another correction.",
    )
