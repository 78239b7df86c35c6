"""The golden model of halo control. spec/halo/halo.py explains its terms."""

import numpy as np

from ...spec.formats import DUTY, RATE, Ints
from ...spec.grid import zone_grid
from ...spec.halo.halo import COEFFICIENT, HALO_STAGE, PILOT_LIMIT, Ruler
from ...spec.halo.maps import Direction, Region
from ...spec.panel import Panel
from ...spec.panel.sections.halo import HALO_MODES
from ...spec.places import led_places
from ..lib.levels import mix
from ..measure.statistics import ZoneCounts
from ..stage import Stage
from .motion import MotionDetector
from .search import NeighbourSearch


class Halo(Stage):
    """Fades the duties towards those of a white-on-black frame, and gives each pixel its floor.

    The core calls `measure` with each frame, and then `apply` and `floor` for the frame after it.
    """

    spec = HALO_STAGE

    _search: NeighbourSearch

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.white_on_black = False
        self._panel, self._grid = panel, zone_grid(panel)
        self._detector = MotionDetector(panel) if panel.halo.mode == "motion" else None
        self._blend = 0  # the weight of halo control's own duties, as a RATE
        self._corners = np.zeros(np.add(self._grid.shape, 1), np.int64)
        self._no_floor = np.zeros(self._grid.shape, bool)

    @property
    def direction(self) -> Direction:
        return self._detector.direction if self._detector else Direction.STILL

    def measure(self, frame: Ints, counts: ZoneCounts) -> None:
        """Classify the frame's zones from their counts, and look for motion."""
        self._search = NeighbourSearch(self._panel, self.config, counts.middle, counts.bright)
        if self._detector:
            self._detector.measure(frame, self.config, self.elapsed.span)

    def apply(self, duty: Ints) -> Ints:
        """Blend the mode selector's duties with halo control's, and move the fade one step."""
        config, search = self.config, self._search
        mode = HALO_MODES[config["mode"]]
        step = self.elapsed.over_span(config["fade_step"], RATE.max)
        self.white_on_black = mode != "off" and bool(search.bilevel.all())
        if mode == "nearest":
            has_floor, tiles = search.in_reach, self._nearest_tiles()
        else:
            region = search.regions[self.direction if mode == "motion" else Direction.STILL]
            in_region_i = region >= Region.I
            self.white_on_black &= bool(in_region_i[search.lit].all())
            has_floor = region != Region.K
            tiles = np.tile(np.where(in_region_i, COEFFICIENT.one, config["fringe"]), (2, 2, 1, 1))

        target = self.white_on_black * _join(tiles, has_floor)
        self._corners += np.clip(target - self._corners, -step, step)
        self._no_floor = search.lit & (not config["fill_lit"])

        self._blend = min(max(self._blend + (step if self.white_on_black else -step), 0), RATE.one)
        pilot = (has_floor & search.needs_pilot) * min(config["pilot"], PILOT_LIMIT)
        halo_duty = np.where(search.lit, DUTY.one, pilot)
        # A zone that is not bilevel skips the fade, so a cut to a real picture is lit at once.
        # So does an absent LED, which stays at 0.
        blend = self._blend * (search.bilevel & led_places(self._panel).present)
        return mix(duty.astype(np.int64), halo_duty[..., None], blend[..., None])

    def floor(self) -> Ints | None:
        """The lowest luminance of each pixel in STOPS, or None if no pixel has a floor.

        The coefficient is interpolated between the corners: down the zones' edges, then across.
        """
        y, x = self._grid.y, self._grid.x
        levels = np.maximum(self.config["floor"] - self.config["fade"], 0).astype(np.int32)
        levels[0] = 0
        if not levels[: self._corners.max() + 1].any():
            return None
        edges = mix(self._corners[y.index], self._corners[y.index + 1], Ruler(y).fractions[:, None])
        left, right = (
            np.where(self._no_floor[y.index], 0, side).astype(np.int32).repeat(x.sizes, axis=1)
            for side in (edges[:, :-1], edges[:, 1:])
        )
        return levels.take(mix(left, right, Ruler(x).fractions.astype(np.int32)))

    def _nearest_tiles(self) -> Ints:
        """Each zone's tile, mirrored into place and indexed `[bottom, right, row, column]`."""
        search = self._search
        bottom, right = np.indices((2, 2))[..., None, None]
        tiles = self.config["tiles"].reshape(-1, 2, 2)
        mirrored = tiles[search.entry, bottom ^ search.below, right ^ search.right]
        return np.where(search.tied, self.config["ties"][search.entry], mirrored)


def _join(tiles: Ints, has_floor: Ints) -> Ints:
    """One coefficient for each corner of the zone grid, so that the floor has no steps.

    A corner takes the largest value of the tiles that meet there, or 0 if any of those zones has no
    floor.
    """
    rows, columns = has_floor.shape
    largest = np.zeros((rows + 1, columns + 1), np.int64)
    all_have_floor = np.ones_like(largest)
    for bottom, right in np.ndindex(2, 2):
        corner = np.s_[bottom : bottom + rows, right : right + columns]
        largest[corner] = np.maximum(largest[corner], tiles[bottom, right])
        all_have_floor[corner] &= has_floor
    return largest * all_have_floor
