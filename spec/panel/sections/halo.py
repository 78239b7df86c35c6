"""The section `[halo]`, which configures halo control. docs/theory/halo.md explains the method."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, Real, Whole, key

HALO_MODES = ("off", "nearest", "regions", "motion")
"""The methods of halo control. A method's index is its value in the mode register."""

MAX_PILOT = 0.01


@dataclass(frozen=True)
class HaloSection:
    """Halo control, which replaces the halo (blooming) around white on black with an even, raised
    black: the floor. Region I has the full floor, J fades it, and K has none.
    """

    mode: str = key(
        "off",
        Choice(*HALO_MODES),
        "How the floor is placed. Only `motion` builds the direction detector.",
    )
    bilevel: float = key(
        0.9,
        Real(0.5, 1),
        "A zone counts as bilevel if at least this fraction of its pixels are dark or bright.",
    )
    reach: int = key(
        3,
        Whole(1, 7),
        "Distance, in zones, around a lit zone that gets the floor and the pilot duty.",
    )
    leak: Sheet | None = key(
        None, Csv(), "Light at each offset from a lit zone, whose own is 1. Default: from the PSF."
    )
    leak_limit: float = key(
        0.01, Real(0, 1), "A zone that gets this much light from lit zones needs no pilot duty."
    )
    pilot: float = key(
        1 / 255, Real(0, MAX_PILOT), "The pilot duty, which lights the floor far from lit zones."
    )
    floor: float | None = key(
        None,
        Real(0, 4),
        "Floor luminance, relative to undimmed black. Default: the glow beside one lit zone for "
        "`nearest`, or among lines of text otherwise.",
    )
    fill_lit: bool | None = key(
        None, Flag(), "Apply the floor in lit zones too. Default: true, except for `nearest`."
    )
    tiles: Sheet | None = key(
        None,
        Csv(),
        "For `nearest`: the floor's coefficient at zone corners. Default: flat, fading in the "
        "last zone.",
    )
    ties: Sheet | None = key(
        None,
        Csv(),
        "For `nearest`: the coefficient where lit zones are equally near. Default: each tile's "
        "mean.",
    )
    fringe: float = key(
        0.5, Real(0, 1), "The floor's coefficient at corners where only zones of region J meet."
    )
    map: Sheet | None = key(
        None, Csv(), "Each zone's region: 2 for I, 1 for J, 0 for K. Default: I is the centre."
    )
    vertical_map: Sheet | None = key(
        None, Csv(), "For `motion`: the map for rolling credits. Default: I is a central band."
    )
    horizontal_map: Sheet | None = key(
        None, Csv(), "For `motion`: the map for a ticker. Default: I is the bottom third."
    )
    fade_frames: int = key(
        16,
        Whole(1, 256),
        "Time in which halo control fades in and out, in frames of `video.refresh`.",
    )
    motion_level: int = key(
        128, Whole(1, 255), "The direction detector counts pixels at or above this level."
    )
    motion_margin: int = key(
        8, Whole(0, 65535), "The detector treats changes of up to this many pixels as noise."
    )
    motion_frames: int = key(3, Whole(1, 15), "Frames of motion that are needed to select a map.")
    still_frames: int = key(
        60,
        Whole(1, 1023),
        "Time without motion before `map` applies again, in frames of `video.refresh`.",
    )
