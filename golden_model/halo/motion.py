"""Finding the direction in which white-on-black content moves."""

import numpy as np

from ...spec.blocks import Config
from ...spec.formats import Ints
from ...spec.halo.halo import profile_grids
from ...spec.halo.maps import Direction
from ...spec.panel import Panel
from ..lib.levels import level_of


class MotionDetector:
    """Counts bright pixels in thin rows and thin columns, and compares with the frame before.

    What moves up or down changes the rows' counts and leaves the columns' alone, and the other
    way round. What appears or fades changes both alike.
    """

    def __init__(self, panel: Panel) -> None:
        self.direction = Direction.STILL
        self._grids = profile_grids(panel)
        self._profiles: list[Ints] = []
        self._lead = 0  # vertical frames less horizontal ones
        self._quiet = 0

    def measure(self, frame: Ints, config: Config) -> None:
        bright = level_of(frame) >= config["motion_level"]
        profiles = [grid.count(bright) for grid in self._grids]
        pairs = zip(profiles, self._profiles or profiles, strict=True)
        rows, columns = (int(np.abs(now - before).sum()) for now, before in pairs)
        self._profiles = profiles

        margin, enough = config["motion_margin"], config["motion_frames"]
        vote = (rows > 2 * columns + margin) - (columns > 2 * rows + margin)
        if vote:
            self._quiet = 0
            self._lead += vote
            if vote * self._lead >= enough:
                self._lead = vote * enough
                self.direction = Direction.VERTICAL if vote > 0 else Direction.HORIZONTAL
        elif self._quiet + 1 >= config["still_frames"]:
            self._lead, self.direction = 0, Direction.STILL
        else:
            self._quiet += 1
