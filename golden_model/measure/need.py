"""What each sub-area needs: its level with the noise taken out, and a guard around new light."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..description.formats import Ints
from ..description.grid import sub_area_grid
from ..description.measure.need import FRAMES_BITS, SMOOTHING_BITS, need_block
from ..description.panel import Panel


@dataclass(frozen=True)
class Needs:
    """Codes per sub-area and LED colour."""

    level: Ints
    fresh: Ints
    """The level where it has lately jumped up, else 0."""
    broad: Ints
    """`fresh`, where the peak is large enough to be guarded."""
    guard: Ints
    """The largest `broad` here or next door. 0 soon after a scene cut, when nothing is moving."""


class Need:
    def __init__(self, panel: Panel) -> None:
        self.block = need_block(panel)
        self.config = self.block.config()
        shape = (*sub_area_grid(panel).shape, panel.colours)
        self._fine, self._hold = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        self._first = True
        self.age = 0
        """Frames measured since the last scene cut. The first frame is one."""

    def update(self, level: Ints, peak: Ints) -> Needs:
        config, target = self.config, level << SMOOTHING_BITS
        change = target - self._fine
        size = np.abs(change) >> SMOOTHING_BITS
        at_once = (change > 0) & bool(config["eager"]) | self._first
        moved = (size >= config["noise"]) | at_once
        # Rounding the step away from zero lets the level arrive exactly.
        step = np.sign(change) * -(-np.abs(change) >> SMOOTHING_BITS)
        self._fine = np.where(moved, target, self._fine + step)
        # The crests of grain pass the noise threshold now and then, but never twice it.
        jumped = (change > 0) & ((size >= 2 * config["noise"]) | at_once)
        self._hold = np.where(jumped, config["guard"], np.maximum(self._hold - 1, 0))

        steady = (self._fine + (1 << SMOOTHING_BITS >> 1)) >> SMOOTHING_BITS
        fresh = steady * (self._hold > 0)
        broad = fresh * (peak >= config["guard_pixels"])
        padded = np.pad(broad, [(1, 1), (1, 1), (0, 0)])
        guard = sliding_window_view(padded, (3, 3), axis=(0, 1)).max(axis=(3, 4))
        calm = self.age >= config["guard"]

        changes = (size >= config["cut_step"]).any(axis=2).sum()
        cut = self._first or changes > config["cut_count"]
        self.age = 0 if cut else min(self.age + 1, (1 << FRAMES_BITS) - 1)
        self._first = False
        return Needs(steady, fresh, broad, guard * calm)
