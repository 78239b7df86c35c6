"""The panel file's keys for halo control."""

from dataclasses import dataclass

from ..readers.sheet import Sheet
from ..schema import Choice, Csv, Flag, Real, Whole, key

HALO_MODES = ("off", "nearest", "regions", "motion")
"""In the order of their values in the mode register."""

MAX_PILOT = 0.01


@dataclass(frozen=True)
class HaloSection:
    """Halo control for white-on-black pictures."""

    mode: str = key(
        "off", Choice(*HALO_MODES), "The method. Only `motion` builds the direction detector."
    )
    bilevel: float = key(
        0.9, Real(0.5, 1), "Share of dark and bright pixels from which a zone is bilevel."
    )
    reach: int = key(3, Whole(1, 7), "Zones around a lit one that get a floor and a pilot level.")
    leak: Sheet | None = key(
        None, Csv(), "Light at each offset from a lit zone; 1 is its own. Else from the spread."
    )
    leak_limit: float = key(
        0.01, Real(0, 1), "A zone into which this much light leaks needs no pilot level."
    )
    pilot: float = key(1 / 255, Real(0, MAX_PILOT), "Duty that lights the floor far from the text.")
    floor: float | None = key(
        None,
        Real(0, 4),
        "The floor, as a share of the undimmed black. Else the glow beside one lit zone for "
        "`nearest`, and among lines of text for `regions` and `motion`.",
    )
    fill_lit: bool | None = key(
        None, Flag(), "Raise the black of lit zones to the floor too. Else not for `nearest`."
    )
    tiles: Sheet | None = key(
        None,
        Csv(),
        "`nearest`: the coefficient at zone corners. Else flat, fading in the last zone.",
    )
    ties: Sheet | None = key(
        None, Csv(), "`nearest`: the coefficient where lit zones tie. Else each tile's mean."
    )
    fringe: float = key(0.5, Real(0, 1), "The coefficient where only zones of region J meet.")
    map: Sheet | None = key(
        None, Csv(), "Each zone's region: 2 for I, 1 for J, 0 for K. Else I is the centre."
    )
    vertical_map: Sheet | None = key(
        None, Csv(), "`motion`: the map for rolling credits. Else I is a central band."
    )
    horizontal_map: Sheet | None = key(
        None, Csv(), "`motion`: the map for a ticker. Else I is the bottom third."
    )
    fade_frames: int = key(16, Whole(1, 256), "Frames over which halo control comes and goes.")
    motion_level: int = key(128, Whole(1, 255), "The detector follows pixels from this level up.")
    motion_margin: int = key(8, Whole(0, 65535), "Changes of this many pixels count as noise.")
    motion_frames: int = key(3, Whole(1, 15), "Moving frames that it takes to choose a map.")
    still_frames: int = key(60, Whole(1, 1023), "Frames without motion before `map` returns.")
