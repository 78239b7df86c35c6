"""Halo control: an even floor in place of the blotch around white on black."""

import numpy as np

from ...spec.formats import DUTY, RATE, Ints
from ...spec.grid import zone_grid
from ...spec.halo.halo import COEFFICIENT, HALO_STAGE, PILOT_LIMIT, Ruler
from ...spec.halo.maps import Direction, Region
from ...spec.panel import Panel
from ...spec.panel.sections.halo import HALO_MODES
from ..lib.levels import mix
from ..measure.statistics import ZoneCounts
from ..stage import Stage
from .motion import MotionDetector
from .survey import Survey


class Halo(Stage):
    """Call `measure` with each frame, then `apply` and `floor` for the frame after it."""

    spec = HALO_STAGE

    _survey: Survey

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self.white_on_black = False
        self._panel, self._grid = panel, zone_grid(panel)
        self._detector = MotionDetector(panel) if panel.halo.mode == "motion" else None
        self._share = 0  # of the special frame's duties
        self._corners = np.zeros(np.add(self._grid.shape, 1), np.int64)
        self._spared = np.zeros(self._grid.shape, bool)

    @property
    def direction(self) -> Direction:
        return self._detector.direction if self._detector else Direction.STILL

    def measure(self, frame: Ints, counts: ZoneCounts) -> None:
        self._survey = Survey(self._panel, self.config, counts.middle, counts.bright)
        if self._detector:
            self._detector.measure(frame, self.config)

    def apply(self, duty: Ints) -> Ints:
        """The decider's duties, faded towards those of a special frame."""
        config, survey = self.config, self._survey
        mode, step = HALO_MODES[config["mode"]], config["fade_step"]
        self.white_on_black = mode != "off" and bool(survey.bilevel.all())
        if mode == "nearest":
            covered, tiles = survey.reached, self._nearest_tiles()
        else:
            region = survey.regions[self.direction if mode == "motion" else Direction.STILL]
            inner = region >= Region.I
            self.white_on_black &= bool(inner[survey.lit].all())
            covered = region != Region.K
            tiles = np.tile(np.where(inner, COEFFICIENT.one, config["fringe"]), (2, 2, 1, 1))

        wanted = self.white_on_black * _join(tiles, covered)
        self._corners += np.clip(wanted - self._corners, -step, step)
        self._spared = survey.lit & (not config["fill_lit"])

        self._share = min(max(self._share + (step if self.white_on_black else -step), 0), RATE.one)
        pilot = (covered & survey.starved) * min(config["pilot"], PILOT_LIMIT)
        own = np.where(survey.lit, DUTY.one, pilot)
        # A zone that holds a real picture is lit at once, however far the fade has got.
        return mix(duty.astype(np.int64), own[..., None], self._share * survey.bilevel[..., None])

    def floor(self) -> Ints | None:
        """The least luminance of each pixel in STOPS, or None where that is 0 everywhere."""
        y, x = self._grid.y, self._grid.x
        levels = np.maximum(self.config["floor"] - self.config["fade"], 0).astype(np.int32)
        levels[0] = 0
        if not levels[: self._corners.max() + 1].any():
            return None
        edges = mix(self._corners[y.index], self._corners[y.index + 1], Ruler(y).fractions[:, None])
        left, right = (
            np.where(self._spared[y.index], 0, side).astype(np.int32).repeat(x.sizes, axis=1)
            for side in (edges[:, :-1], edges[:, 1:])
        )
        return levels.take(mix(left, right, Ruler(x).fractions.astype(np.int32)))

    def _nearest_tiles(self) -> Ints:
        """Each zone's tile, mirrored into place and indexed `[bottom, right, row, column]`."""
        survey = self._survey
        bottom, right = np.indices((2, 2))[..., None, None]
        tiles = self.config["tiles"].reshape(-1, 2, 2)
        mirrored = tiles[survey.entry, bottom ^ survey.below, right ^ survey.right]
        return np.where(survey.tied, self.config["ties"][survey.entry], mirrored)


def _join(tiles: Ints, covered: Ints) -> Ints:
    """One coefficient per zone corner, which makes the floor continuous whatever tiles meet.

    It is the largest of the tiles', or 0 beside a zone that gets no floor.
    """
    rows, columns = covered.shape
    largest = np.zeros((rows + 1, columns + 1), np.int64)
    allowed = np.ones_like(largest)
    for bottom, right in np.ndindex(2, 2):
        corner = np.s_[bottom : bottom + rows, right : right + columns]
        largest[corner] = np.maximum(largest[corner], tiles[bottom, right])
        allowed[corner] &= covered
    return largest * allowed
