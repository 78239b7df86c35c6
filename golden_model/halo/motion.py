"""The golden model of halo control's motion detector, which chooses the region map."""

import numpy as np

from ...spec.admit.frame_rate import ONE_FRAME
from ...spec.blocks import Config
from ...spec.formats import Ints
from ...spec.halo.halo import profile_grids
from ...spec.halo.maps import Direction
from ...spec.panel import Panel
from ...spec.places import without_hidden
from ..lib.levels import level_of


class MotionDetector:
    """Finds the direction of motion from the counts of bright pixels in thin rows and columns.

    Vertical motion changes the rows' counts from one frame to the next but not the columns', and
    horizontal motion does the opposite. Text that appears or fades changes both, and casts no vote.
    """

    def __init__(self, panel: Panel) -> None:
        self.direction = Direction.STILL
        self._panel, self._grids = panel, profile_grids(panel)
        self._profiles: list[Ints] = []
        self._votes = 0  # frames with vertical motion, less those with horizontal motion
        self._still = 0  # the time without a vote, as a span

    def measure(self, frame: Ints, config: Config, span: int = ONE_FRAME) -> None:
        """Compare a frame with the previous one, and update `direction`."""
        bright = without_hidden(self._panel, level_of(frame) >= config["motion_level"])
        profiles = [grid.count(bright) for grid in self._grids]
        pairs = zip(profiles, self._profiles or profiles, strict=True)
        rows, columns = (int(np.abs(now - before).sum()) for now, before in pairs)
        self._profiles = profiles

        margin, enough = config["motion_margin"], config["motion_frames"]
        vote = (rows > 2 * columns + margin) - (columns > 2 * rows + margin)
        if vote:
            self._still = 0
            self._votes += vote
            if vote * self._votes >= enough:
                self._votes = vote * enough
                self.direction = Direction.VERTICAL if vote > 0 else Direction.HORIZONTAL
        elif self._still + span >= config["still_frames"] * ONE_FRAME:
            self._votes, self.direction = 0, Direction.STILL
        else:
            self._still += span
