"""The sections of the panel file that tune the dimming."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, ListOf, Real, Whole, key

MODES = ("off", "max", "pattern", "optimal", "curve", "global")
"""In the order of their values in the mode register."""

KNEES = (0, 4, 8, 16)
"""In the order of their values in the knee register."""

MAX_PATTERN_SETS = 4
_RATE = Real(1 / 256, 1)


@dataclass(frozen=True)
class DimmingSection:
    """How the duties are decided."""

    mode: str = key("optimal", Choice(*MODES), "The method in use from reset.")
    also: tuple[str, ...] = key(
        (),
        ListOf(Choice(*MODES), 0, len(MODES)),
        "Further modes to build in, for run time. `off`, `max` and `pattern` always are.",
    )


@dataclass(frozen=True)
class StatisticsSection:
    """What is measured in each frame. Levels are on the 8-bit scale at any depth."""

    histograms: bool = key(
        True,
        Flag(),
        "Keep every zone's histogram and counts for the host. False builds only those that "
        "`curve` or halo control uses, and no register `statistics.counts`.",
    )
    dark: int = key(20, Whole(0, 255), "A pixel at or below this level counts as dark.")
    bright: int = key(220, Whole(0, 255), "A pixel at or above this level counts as bright.")
    bin_edges: tuple[int, ...] = key(
        (32, 64, 96, 128, 160, 192, 224),
        ListOf(Whole(1, 255), 1, 31),
        "The lowest level of each histogram bin after the first.",
    )
    columns: int | None = key(
        None, Whole(1, 1024), "Sub-areas across; two per zone, or 36 if side-lit."
    )
    rows: int | None = key(
        None, Whole(1, 1024), "Sub-areas down; two per zone, or 36 if lit from top or bottom."
    )
    offset: bool = key(False, Flag(), "Shift the sub-areas by half their size.")


@dataclass(frozen=True)
class PatternsSection:
    """The lighting patterns of `pattern` mode."""

    representative: str = key(
        "max",
        Choice("max", "mean", "midpoint", "blend"),
        "The luminance that stands for a sub-area in `pattern` mode.",
    )
    gain: float = key(1.0, Real(0, 8), "The constant that multiplies the mean or the midpoint.")
    blend: float = key(0.5, Real(0, 1), "The maximum's share in `blend`; the rest is the mean.")
    tolerances: tuple[float, ...] = key(
        (0.02,),
        ListOf(Real(0.001, 0.95), 1, MAX_PATTERN_SETS),
        "One derived set of patterns per entry, which lights a sub-area to within this of full.",
    )
    tables: tuple[Sheet, ...] = key(
        (), ListOf(Csv(), 0, MAX_PATTERN_SETS), "Your own sets, in place of the derived ones."
    )
    set: int = key(0, Whole(0, MAX_PATTERN_SETS - 1), "The set in use, counting from 0.")
    mix: tuple[float, ...] = key(
        (), ListOf(Real(0, 1), 0, MAX_PATTERN_SETS), "A weight for each set, in place of `set`."
    )


@dataclass(frozen=True)
class SolverSection:
    """`dimming.mode = optimal`."""

    power_price: float = key(
        0.1,
        Real(0.001, 10),
        "Squared L* error that full power is worth. Higher saves power and clips more.",
    )
    steps: int | None = key(
        None, Whole(1, 64), "The time allowed, in passes over the panel per frame; 8 to 16."
    )


@dataclass(frozen=True)
class TemporalSection:
    """Behaviour from frame to frame. Everything counts in frames, whatever their rate."""

    rise: float | None = key(None, _RATE, "Share of a small rise in duty taken per frame; 1.")
    fall: float | None = key(
        None,
        _RATE,
        "The same for a fall; 1/2 if `optimal` is built and halo control is not, else 1/6.",
    )
    calm: float = key(
        1 / 10,
        _RATE,
        "The same for a small change in a still picture, and in `optimal` for any in slow motion.",
    )
    jump: int = key(
        4, Choice(1, 2, 4, 8, 16, 32), "A rise of over 1/`jump` of the new duty is taken at once."
    )
    noise: int = key(8, Whole(0, 64), "Smaller changes of a level are smoothed; 0 is off.")
    guard: int | None = key(
        None,
        Whole(0, 15),
        "Frames for which a new highlight floods its surroundings with light in `pattern`, `max` "
        "and `curve`; 4, or 0 (off) with look-ahead.",
    )
    guard_pixels: int | None = key(
        None,
        Whole(1, 255),
        "A smaller highlight is a speck, and is not flooded; 1/16 of a sub-area, up to 16.",
    )
    blink: int = key(
        8, Whole(0, 15), "Dark frames through which a blinking picture keeps its light; 0 is off."
    )
    cut: float = key(
        0.3,
        Real(0, 1),
        "A scene cut is when over this share of the sub-areas change by `cut_step`.",
    )
    cut_step: int = key(48, Whole(1, 255), "A change of level that counts towards a scene cut.")
    cut_frames: int = key(1, Whole(1, 15), "Frames after a cut in which duties are not smoothed.")


@dataclass(frozen=True)
class PredictionSection:
    """`optimal` mode lights what the next frame may need. Levels are on the 8-bit scale."""

    caution: float | None = key(
        None,
        Real(0, 3),
        "Safety in motion against power: the factor on the margin that the predictor's misses buy; "
        "1, or 0 with look-ahead.",
    )
    highlights: float | None = key(
        None,
        Real(0, 1),
        "Small highlights against their halo: black beside one is lit for this share of its "
        "level. Higher is brighter and steadier; 0.9, or 0.97 with HDR.",
    )
    reach: bool | None = key(
        None, Flag(), "Expect a brighter neighbour to move in; true, or false with look-ahead."
    )
    margin: int | None = key(
        None,
        Whole(0, 63),
        "The largest margin on a level; 63, which sets no limit.",
    )


@dataclass(frozen=True)
class FieldSection:
    """The light field that the pixels are compensated for."""

    nodes: int = key(
        8,
        Choice(1, 2, 4, 8),
        "Nodes along a zone's side; 4 with lossy walls; 4 pixels apart at least.",
    )
    reach: int | None = key(
        None,
        Whole(0, 40),
        "LEDs summed on each side of a zone; enough for 99.5% of the light or more.",
    )
    tail: bool | None = key(
        None, Flag(), "Sum a long tail apart, and leave `reach` (then 3) the core. Else as needed."
    )


@dataclass(frozen=True)
class CompensationSection:
    """The correction of each pixel for the light behind it."""

    enabled: bool = key(True, Flag(), "False passes the pixels through unchanged.")
    keep_hue: bool = key(True, Flag(), "A pixel short of light is dimmed whole, not per colour.")
    knee: int = key(
        4,
        Choice(*KNEES),
        "With `keep_hue`, highlights short of light keep 1/`knee` of their contrast; 0 clips them.",
    )
