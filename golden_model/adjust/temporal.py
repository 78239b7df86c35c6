"""Smoothing each duty from frame to frame."""

import numpy as np

from ..description.adjust.temporal import temporal_block
from ..description.formats import RATE, Ints
from ..description.panel import Panel


class Temporal:
    def __init__(self, panel: Panel) -> None:
        self.block = temporal_block(panel)
        self.config = self.block.config()
        self._duty: Ints | None = None

    def apply(self, target: Ints, age: int) -> Ints:
        """`age` is the number of frames since the last scene cut."""
        config = self.config
        if self._duty is not None and age >= config["cut_frames"]:
            change = target - self._duty
            rate = np.minimum(np.where(change < 0, config["fall"], config["rise"]), RATE.one)
            rate[change > target >> config["jump"]] = RATE.one
            # What is left of the change rounds towards zero, so the duty arrives exactly.
            target = target - np.sign(change) * (np.abs(change) * (RATE.one - rate) >> RATE.shift)
        self._duty = target
        return target
