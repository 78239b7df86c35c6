"""The specification of halo control: its registers, tables and geometry.

White text on black drags a blotch of backlight around with it. Halo control switches off the LEDs
around the text, and opens the LCD to show an even dark grey there instead. Its terms are these:

- A zone is *bilevel* if nearly all its pixels are dark or bright, and *lit* if it is bilevel and
  has a bright pixel.
- A frame is *white-on-black* if all its zones are bilevel. Halo control acts only on such frames.
- The *floor* is the lowest luminance at which a pixel is shown. A *coefficient* from 0 to 1 fades
  it out at its rim, and a *tile* gives that coefficient at the four corners of one zone.
- The *pilot* is a very low duty for zones that show the floor but get too little stray light.
- In the names `leak` and `leak_limit`, the leak is the stray light from lit zones. It is not the
  LCD's leakage.

See docs/theory/halo.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil

import numpy as np

from ..blocks import Member, Reading, Setting, Table
from ..evidence import Differs, Evidence, Writes
from ..formats import DUTY, FACTOR, RATE, STOPS, Floats, Format, Ints, to_stops
from ..grid import Cuts, Grid, zone_grid
from ..lib.curves import level_curve
from ..lib.levels import mode_setting
from ..panel import Panel
from ..panel.description import MIN_CELL
from ..panel.readers.sheet import Sheet
from ..panel.sections.halo import HALO_MODES, MAX_PILOT
from ..psf import spread_of
from ..stage import Path, StageSpec, State
from .maps import REGION_BITS, Region, map_count, region_maps

COEFFICIENT = Format(bits=8, one=0xFF)
"""The coefficient `k`, which multiplies the floor's code."""

PILOT_LIMIT = int(MAX_PILOT * DUTY.one)

TEXT_GLOW = 0.7
"""The backlight between lines of text, relative to the undimmed backlight."""


def window(reach: int) -> list[tuple[int, int]]:
    """The offsets (down, across) of the zones within the reach, nearest first.

    Offsets that are mirror images of one another are adjacent in the list.
    """

    def rank(offset: tuple[int, int]) -> tuple[int, ...]:
        down, across = map(abs, offset)
        return down + across, max(down, across), down

    span = range(-reach, reach + 1)
    return sorted(product(span, span), key=rank)


def quadrant_entry(reach: int, down: int, across: int) -> int:
    """An offset's index in the tables, which store one quadrant and mirror it for the others."""
    return abs(down) * (reach + 1) + abs(across)


def long_zones(cuts: Cuts) -> Ints:
    """1 for each zone that is a pixel longer than the shortest on this axis, and 0 otherwise."""
    return cuts.sizes - cuts.sizes.min()


def profile_grids(panel: Panel) -> tuple[Grid, Grid]:
    """The grids of thin rows and of thin columns in which the motion detector counts pixels.

    Two columns can share a beat only if every beat is divided in the same way. If the last beat of
    a line is not full, each column is therefore a whole beat wide.
    """
    height, width = panel.lcd.height, panel.lcd.width
    thin = panel.narrowest_cell if panel.spare_lanes else MIN_CELL
    return (
        Grid(Cuts(height, height // MIN_CELL), Cuts(width, 1)),
        Grid(Cuts(height, 1), Cuts(width, width // thin)),
    )


@dataclass(frozen=True)
class Ruler:
    """The positions of the pixels' centres along one axis, in zones and in fixed point.

    The fraction is wide enough that no rounding error moves a pixel into the wrong zone.
    """

    cuts: Cuts

    @property
    def fraction_bits(self) -> int:
        return max(2 * (2 * self.cuts.pixels).bit_length(), RATE.shift)

    @property
    def half_pixel(self) -> int:
        """Half the distance between two pixels, rounded up."""
        return -(-(self.cuts.parts << self.fraction_bits) // (2 * self.cuts.pixels))

    @property
    def fractions(self) -> Ints:
        """How far each pixel is through its zone, as a RATE."""
        centres = (2 * np.arange(self.cuts.pixels) + 1) * self.half_pixel
        return (centres >> (self.fraction_bits - RATE.shift)) % RATE.one


def _registers(panel: Panel) -> Sequence[Member]:
    halo = panel.halo
    if panel.backlight.layout != "direct":
        panel.refuse("halo.mode", "needs a direct-lit backlight: an edge LED lights no one zone")
    tiles, maps = _tiles(panel), region_maps(panel)
    ties = tiles.mean(axis=(2, 3)) if halo.ties is None else _quadrant(panel, halo.ties)
    coefficients = COEFFICIENT.decode(np.arange(COEFFICIENT.max + 1))
    fade = to_stops(1) - to_stops(level_curve(panel).luminance(coefficients))
    pilot = min(int(DUTY.encode(halo.pilot)), PILOT_LIMIT)
    fill_lit = halo.mode != "nearest" if halo.fill_lit is None else halo.fill_lit
    members: list[Member] = [
        mode_setting("mode", halo.mode, HALO_MODES),
        Setting(
            "leak_limit",
            FACTOR.bits,
            int(FACTOR.encode(halo.leak_limit)),
            "The stray light from which a zone needs no pilot, as a FACTOR.",
        ),
        Setting(
            "pilot",
            PILOT_LIMIT.bit_length(),
            pilot,
            f"The pilot's DUTY. Values over {PILOT_LIMIT} act as {PILOT_LIMIT}.",
        ),
        Setting("floor", STOPS.bits, int(to_stops(_floor(panel))), "The floor in STOPS; 0 is off."),
        Setting("fill_lit", 1, fill_lit, "1 gives lit zones the floor too."),
        Setting(
            "fringe",
            COEFFICIENT.bits,
            int(COEFFICIENT.encode(halo.fringe)),
            "The coefficient inside region J; 255 is 1.",
        ),
        Setting(
            "fade_step",
            RATE.bits,
            ceil(RATE.one / halo.fade_frames),
            "How far duties and floor fade in one frame of `video.refresh`, as a RATE.",
        ),
        Reading("special", 1, "The last frame was white-on-black."),
        Table(
            "middle_limits",
            int(zone_grid(panel).areas.max()).bit_length(),
            _middle_limits(panel),
            "The most pixels of a bilevel zone that are neither dark nor bright: for the "
            "smallest zone, and for one a pixel wider, taller, and both.",
        ),
        Table(
            "leak",
            FACTOR.bits,
            FACTOR.encode(_leak(panel)),
            "A lit zone's stray light by [rows away][columns away], as a FACTOR.",
        ),
        Table(
            "tiles",
            COEFFICIENT.bits,
            COEFFICIENT.encode(tiles),
            "Corner coefficients by [rows away][columns away][far row][far column]; 255 is 1.",
        ),
        Table(
            "ties",
            COEFFICIENT.bits,
            COEFFICIENT.encode(ties),
            "The coefficient where two lit zones are equally near, by [rows away][columns away].",
        ),
        Table("fade", STOPS.bits, fade, "The STOPS by which each coefficient lowers the floor."),
        Table(
            "maps",
            REGION_BITS * len(maps),
            np.sum([regions << REGION_BITS * n for n, regions in enumerate(maps)], axis=0),
            "Each zone's region (2 I, 1 J, 0 K), two bits per map: still, vertical, horizontal.",
        ),
    ]
    if halo.mode == "motion":
        members += [
            Setting(
                "motion_level",
                panel.lcd.bits,
                panel.code(halo.motion_level),
                "The lowest code counted.",
            ),
            Setting("motion_margin", 16, halo.motion_margin, "Changed pixels ignored as noise."),
            Setting(
                "motion_frames", 4, halo.motion_frames, "Moving frames needed to choose a map."
            ),
            Setting(
                "still_frames",
                10,
                halo.still_frames,
                "Still frames of `video.refresh` that end a direction.",
            ),
            Reading("direction", 2, "0 still, 1 vertical, 2 horizontal."),
        ]
    return members


def _middle_limits(panel: Panel) -> Ints:
    """The most pixels that may be neither dark nor bright, for each of the four zone sizes."""
    grid, longer = zone_grid(panel), np.arange(2)
    areas = np.outer(grid.y.sizes.min() + longer, grid.x.sizes.min() + longer)
    return np.floor(np.round(areas * (1 - panel.halo.bilevel), 6)).astype(np.int64)


def _floor(panel: Panel) -> float:
    """The floor's luminance, relative to white."""
    relative = panel.halo.floor
    if relative is None and panel.halo.mode == "nearest":
        # By default the floor matches the backlight at the corner of a single lit zone.
        spread = spread_of(panel)
        offsets = np.arange(-ceil(spread.reach), ceil(spread.reach) + 1) + 0.5
        relative = float(spread(0.5, 0.5) / spread(offsets[:, None], offsets).sum())
    return panel.leak * (TEXT_GLOW if relative is None else relative)


def _leak(panel: Panel) -> Floats:
    """The stray light from a lit zone by [rows away, columns away], relative to its own light."""
    if panel.halo.leak is not None:
        return _quadrant(panel, panel.halo.leak)
    spread, away = spread_of(panel), np.arange(panel.halo.reach + 1)
    return spread(away[:, None], away) / spread(0, 0)


def _tiles(panel: Panel) -> Floats:
    """The four corners of each tile, indexed `[rows away, columns away, far row, far column]`."""
    reach, sheet = panel.halo.reach, panel.halo.tiles
    away = np.arange(reach + 1)
    inside = np.maximum.outer(away, away) < reach
    corners = inside.astype(float)
    if sheet is not None:
        corners = _quadrant(panel, sheet)
        sheet.require(inside | (corners == 0), "is at the end of the reach, where it must be 0")
    edges = np.stack([np.maximum(away - 1, 0), away], axis=1)
    return corners[edges[:, None, :, None], edges[None, :, None, :]]


def _quadrant(panel: Panel, sheet: Sheet) -> Floats:
    """Check and return a user's table of values from 0 to 1, which must not rise outwards."""
    size, values = panel.halo.reach + 1, sheet.values
    sheet.require_shape(size, size, f"from the lit zone outwards, for halo.reach = {size - 1}")
    sheet.require_range(0, 1)
    for axis, neighbour in enumerate(("above it", "to its left")):
        falls = np.diff(values, axis=axis, prepend=1) <= 0
        sheet.require(falls, f"is more than the cell {neighbour}; values must fall outwards")
    return values


def _evidence(panel: Panel) -> Evidence:
    """Make the check's white-on-black pictures qualify, with a bright floor and a fast fade.

    All maps are region I throughout. To test the motion detector, the map for a still picture is
    region J instead, so that a frame qualifies only once a direction has been detected.
    """

    def maps(still: Region, moving: Region) -> Writes:
        regions = [still] + [moving] * (map_count(panel) - 1)
        word = sum(region << REGION_BITS * n for n, region in enumerate(regions))
        return {"halo.maps": np.full(panel.zones, word)}

    settings = {
        "halo.mode": 0,  # the check switches it on for its white-on-black pictures
        "statistics.dark": 0,
        "statistics.bright": panel.code(128),
        "halo.fade_step": RATE.one * 3 // 4,
        "halo.floor": int(to_stops(1 / 16)),
        "halo.fill_lit": 1,
        **maps(Region.I, Region.I),
    }
    effects = {
        "the white-on-black duties": Differs("halo", {"halo.mode": 0}),
        "the floor": Differs("compensation", {"halo.floor": 0}),
    }
    if panel.halo.mode == "motion":
        settings |= {"halo.motion_level": panel.code(128), "halo.motion_margin": 0}
        settings |= {"halo.motion_frames": 1, **maps(Region.J, Region.I)}
        effects["the direction detector"] = Differs("halo", maps(Region.J, Region.J))
    return Evidence(effects, settings)


HALO_STAGE = StageSpec(
    name="halo",
    doc="Hides the halo in white-on-black pictures behind an even floor.",
    registers=_registers,
    base=0x1200,
    size=0x60,
    offsets={
        "mode": 0x00,
        "leak_limit": 0x04,
        "pilot": 0x08,
        "floor": 0x0C,
        "fill_lit": 0x10,
        "fringe": 0x14,
        "fade_step": 0x18,
        "special": 0x1C,
        "middle_limits": 0x20,
        "leak": 0x24,
        "tiles": 0x28,
        "ties": 0x2C,
        "fade": 0x30,
        "maps": 0x34,
        "motion_level": 0x38,
        "motion_margin": 0x3C,
        "motion_frames": 0x40,
        "still_frames": 0x44,
        "direction": 0x48,
    },
    since=1,
    path=Path.DUTY,
    state=State.SETTLES,
    built=lambda panel: panel.halo.mode != "off",
    example={"halo.mode": "motion"},
    evidence=_evidence,
)
