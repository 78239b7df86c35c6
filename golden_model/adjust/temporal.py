"""The golden model of the temporal filter, which smooths each duty from frame to frame."""

import numpy as np

from ...spec.adjust.temporal import TEMPORAL_STAGE
from ...spec.formats import RATE, Ints
from ...spec.panel import Panel
from ..measure.need import Scene
from ..stage import Stage


class Temporal(Stage):
    """Moves each duty part of the way to its target. The first frame's duties pass unchanged."""

    spec = TEMPORAL_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._duty: Ints | None = None

    def apply(self, target: Ints, scene: Scene, extra_rate: int | None = None) -> Ints:
        """The duties for this frame.

        `extra_rate` is the RATE that the predictor adds to the register `calm`, so that the duties
        keep up with motion. It is None in the modes without a predictor.
        """
        config = self.config
        if self._duty is not None:
            change = target - self._duty
            large = np.abs(change) > target >> config["jump"]
            rate = np.where(change < 0, config["fall"], np.where(large, RATE.one, config["rise"]))
            # In a settled shot the rate is limited: for every change with the predictor, and
            # otherwise only for small changes while hardly anything moves.
            slowed = scene.settled & (
                True if extra_rate is not None else ~large & (not scene.moves)
            )
            rate = np.where(slowed, np.minimum(rate, config["calm"] + (extra_rate or 0)), rate)
            if scene.age < config["cut_frames"]:
                rate[:] = RATE.one
            # No duty falls in the dark frames of a picture that blinks as a whole.
            rate = np.minimum(rate, RATE.one) * ~(scene.blank & (change < 0))
            # The remaining distance rounds towards zero, so the duty reaches its target exactly.
            target = target - np.sign(change) * (np.abs(change) * (RATE.one - rate) >> RATE.shift)
        self._duty = target
        return target
