"""Smoothing each duty from frame to frame."""

import numpy as np

from ...spec.adjust.temporal import TEMPORAL_STAGE
from ...spec.formats import RATE, Ints
from ...spec.panel import Panel
from ..measure.need import Scene
from ..stage import Stage


class Temporal(Stage):
    spec = TEMPORAL_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._duty: Ints | None = None

    def apply(self, target: Ints, scene: Scene, haste: int | None = None) -> Ints:
        """`haste` is the RATE that the predictor adds to `calm`, in the mode that has one."""
        config = self.config
        if self._duty is not None:
            change = target - self._duty
            large = np.abs(change) > target >> config["jump"]
            rate = np.where(change < 0, config["fall"], np.where(large, RATE.one, config["rise"]))
            slowed = scene.settled & (True if haste is not None else ~large & (not scene.moves))
            rate = np.where(slowed, np.minimum(rate, config["calm"] + (haste or 0)), rate)
            if scene.age < config["cut_frames"]:
                rate[:] = RATE.one
            rate = np.minimum(rate, RATE.one) * ~(scene.blank & (change < 0))
            # What is left of the change rounds towards zero, so the duty arrives exactly.
            target = target - np.sign(change) * (np.abs(change) * (RATE.one - rate) >> RATE.shift)
        self._duty = target
        return target
