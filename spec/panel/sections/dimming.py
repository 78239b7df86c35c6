"""The sections that tune the dimming, from measuring a frame to compensating its pixels."""

from dataclasses import dataclass

from ...compatibility import HISTOGRAMS_BY_DEFAULT
from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key

MODES = ("off", "max", "pattern", "optimal", "curve", "global")
"""The dimming modes. A mode's index is its value in the mode register."""

KNEES = (0, 4, 8, 16)
"""The choices of `compensation.knee`. A choice's index is its value in the knee register."""

MAX_PATTERN_SETS = 4
_RATE = Real(1 / 256, 1)


@dataclass(frozen=True)
class DimmingSection:
    """The method that chooses the LEDs' duties."""

    mode: str = key("optimal", Choice(*MODES), "The mode in use after a reset.")
    also: tuple[str, ...] = key(
        (),
        ListOf(Choice(*MODES), 0, len(MODES)),
        "Further modes to build in, for a host to select. `off`, `max` and `pattern` are always "
        "built.",
    )


@dataclass(frozen=True)
class StatisticsSection:
    """What is measured in each frame. Levels are on the 8-bit scale at any depth."""

    histograms: bool = key(
        HISTOGRAMS_BY_DEFAULT,
        Flag(),
        "Build every zone's histogram and counts for the host. False omits the register "
        "`statistics.counts`, and keeps only what `curve` or halo control uses.",
    )
    dark: int = key(20, Whole(0, 255), "A pixel at or below this level counts as dark.")
    bright: int = key(220, Whole(0, 255), "A pixel at or above this level counts as bright.")
    bin_edges: tuple[int, ...] = key(
        (32, 64, 96, 128, 160, 192, 224),
        ListOf(Whole(1, 255), 1, 31),
        "The lowest level of each histogram bin after the first.",
    )
    columns: int | None = key(
        None, Whole(1, 1024), "Sub-areas across. Default: two per zone, or 36 if lit from the side."
    )
    rows: int | None = key(
        None,
        Whole(1, 1024),
        "Sub-areas down. Default: two per zone, or 36 if lit from top or bottom.",
    )
    offset: bool = key(False, Flag(), "Shift the sub-areas by half their size.")


@dataclass(frozen=True)
class PatternsSection:
    """For `pattern` mode. A lighting pattern holds the duties of the nearby LEDs that light one
    sub-area fully.
    """

    representative: str = key(
        "max",
        Choice("max", "mean", "midpoint", "blend"),
        "The statistic that represents a sub-area's luminance.",
    )
    gain: float = key(1.0, Real(0, 8), "Factor on the `mean` or the `midpoint`.")
    blend: float = key(0.5, Real(0, 1), "For `blend`: weight of the maximum against the mean.")
    tolerances: tuple[float, ...] = key(
        (0.02,),
        ListOf(Real(0.001, 0.95), 1, MAX_PATTERN_SETS),
        "Each entry derives one set of patterns, which may fall short of full light by this "
        "fraction.",
    )
    tables: tuple[Sheet, ...] = key(
        (),
        ListOf(Csv(), 0, MAX_PATTERN_SETS),
        "Your own sets of patterns, which replace the derived ones.",
    )
    set: int = key(0, Whole(0, MAX_PATTERN_SETS - 1), "The set in use, counting from 0.")
    mix: tuple[float, ...] = key(
        (),
        ListOf(Real(0, 1), 0, MAX_PATTERN_SETS),
        "Blends the sets with one weight each, and overrides `set`.",
    )


@dataclass(frozen=True)
class SolverSection:
    """For `optimal` mode, whose solver trades picture error against power."""

    power_price: float = key(
        0.1,
        Real(0.001, 10),
        "The squared L* error that costs as much as full power. Higher saves power and clips more.",
    )
    steps: int | None = key(
        None,
        Whole(1, 64),
        "The solver's time per frame, in passes over the whole panel. Default: 8 to 16.",
    )


@dataclass(frozen=True)
class TemporalSection:
    """Filtering from frame to frame. Times are in frames, however long those last."""

    rise: float | None = key(
        None, _RATE, "Fraction of a small rise in duty that is applied per frame. Default: 1."
    )
    fall: float | None = key(
        None,
        _RATE,
        "Fraction of a fall that is applied per frame. Default: 1/2 if `optimal` is built and "
        "halo control is not, otherwise 1/6.",
    )
    calm: float = key(
        1 / 10,
        _RATE,
        "Limit on that fraction for small changes in a still picture, and in `optimal` for all "
        "changes in slow motion.",
    )
    jump: int = key(
        4, Choice(1, 2, 4, 8, 16, 32), "A rise of over 1/`jump` of the new duty is applied at once."
    )
    noise: int = key(
        8, Whole(0, 64), "Changes of level below this are smoothed as noise. 0 disables that."
    )
    guard: int | None = key(
        None,
        Whole(0, 15),
        "Frames for which the highlight flood lights the area around a new highlight, in "
        "`pattern`, `max` and `curve`. Default: 4, or 0 (off) with look-ahead.",
    )
    guard_pixels: int | None = key(
        None,
        Whole(1, 255),
        "A highlight of fewer pixels gets no flood. Default: 1/16 of a sub-area, up to 16.",
    )
    blink: int = key(
        8, Whole(0, 15), "Dark frames through which a blinking picture stays lit. 0 disables that."
    )
    cut: float = key(
        0.3,
        Real(0, 1),
        "A frame is a scene cut if over this fraction of the sub-areas change by `cut_step`.",
    )
    cut_step: int = key(48, Whole(1, 255), "The change of level that counts towards a scene cut.")
    cut_frames: int = key(1, Whole(1, 15), "Frames after a cut in which duties are not smoothed.")


@dataclass(frozen=True)
class PredictionSection:
    """For `optimal` mode, which predicts the light that the next frame may need. Levels are on the
    8-bit scale.
    """

    caution: float | None = key(
        None,
        Real(0, 3),
        "Scales the safety margin that recent prediction errors add. Higher clips less in motion, "
        "and uses more power. Default: 1, or 0 with look-ahead.",
    )
    highlights: float | None = key(
        None,
        Real(0, 1),
        "Black beside a small highlight is lit for this fraction of the highlight's level. Higher "
        "is brighter and steadier, with more halo. Default: 0.9, or 0.97 with HDR.",
    )
    reach: bool | None = key(
        None,
        Flag(),
        "Expect bright content to move in from neighbouring sub-areas. Default: true, or false "
        "with look-ahead.",
    )
    margin: int | None = key(
        None,
        Whole(0, 63),
        "Upper limit on the safety margin, in levels. Default: 63, which means no limit.",
    )


@dataclass(frozen=True)
class FieldSection:
    """The light field: the backlight's luminance behind each pixel, which is computed at nodes and
    interpolated between them.
    """

    nodes: int = key(
        8,
        Choice(1, 2, 4, 8),
        "Nodes along a zone's side, kept at least 4 pixels apart. The default is 4 if "
        "`wall_reflectance` is under 1.",
    )
    reach: int | None = key(
        None,
        Whole(0, 40),
        "LEDs summed on each side of a zone. Default: enough for at least 99.5% of the light.",
    )
    tail: bool | None = key(
        None,
        Flag(),
        "Sum the PSF's long tail separately, so that `reach` (default 3) covers only its core. "
        "Default: as needed.",
    )


@dataclass(frozen=True)
class CompensationSection:
    """Compensation, which corrects each pixel's code for the light behind it."""

    enabled: bool = key(True, Flag(), "False passes the pixels through unchanged.")
    keep_hue: bool = key(
        True, Flag(), "Dim all three colours of a clipped pixel alike, which keeps its hue."
    )
    knee: int = key(
        4,
        Choice(*KNEES),
        "With `keep_hue`, highlights that lack light keep 1/`knee` of their contrast. 0 clips "
        "them flat.",
    )
