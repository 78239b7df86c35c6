"""What each sub-area needs: its level less noise and blinks, and a flood around new light."""

from dataclasses import dataclass

import numpy as np

from ...spec.formats import Flags, Ints
from ...spec.grid import sub_area_grid
from ...spec.measure.need import (
    BRIGHTENING_BITS,
    CALM_BITS,
    FRAMES_BITS,
    LEAP_BITS,
    NEED_STAGE,
    SETTLING_FRAMES,
    SMOOTHING_BITS,
    blink_bits,
)
from ...spec.panel import Panel
from ..lib.surround import largest_around
from ..stage import Stage


@dataclass(frozen=True)
class Needs:
    """Per sub-area and LED colour. Levels are codes."""

    level: Ints
    flood: Ints
    """The highest level of a broad peak that has lately jumped up, here or next door.

    It is 0 soon after a scene cut, when nothing is moving.
    """
    before: Ints
    """The level a frame ago. The first frame has its own."""
    kept: Flags
    """It is in the dark part of a blink, and keeps the level that it had."""


@dataclass(frozen=True)
class Scene:
    """What the last frame was like as a whole."""

    age: int = 0
    """Frames measured since the last scene cut. The first frame is one."""
    new_shot: bool = False
    """It was a cut, and not one of the many in a row that fast motion looks like."""
    blank: bool = False
    """It was the dark part of a blink, in as many sub-areas as make a cut."""
    moves: bool = False
    """More than a few sub-areas changed by more than noise."""
    settled: bool = False
    """It is neither fading up nor soon after a cut, so the duties may follow it slowly."""


class Need(Stage):
    spec = NEED_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        shape = (*sub_area_grid(panel).shape, panel.colours)
        self._fine = np.zeros(shape, np.int64)
        # The frames that are left of a sub-area's wait in the dark, or else of its flood.
        self._left, self._waits = np.zeros(shape, np.int64), np.zeros(shape, bool)
        self._blinks = np.zeros(shape, bool)
        self._blink_bits, self._first = blink_bits(panel), True
        self._brightens = False
        self.scene = Scene()

    def update(self, level: Ints, peak: Ints) -> Needs:
        config, before, last = self.config, self._fine >> SMOOTHING_BITS, self._steady()
        leapt = before << LEAP_BITS < level
        waited = self._waits
        kept, begins = self._follow_blinks(before, level)

        change = np.where(kept, 0, (level << SMOOTHING_BITS) - self._fine)
        size = np.abs(change) >> SMOOTHING_BITS
        eager = bool(config["eager"]) or self._brightens
        moved = (size >= config["noise"]) | (change > 0) & eager | leapt | self._first
        # Rounding the step away from zero lets the level arrive exactly.
        step = np.sign(change) * -(-np.abs(change) >> SMOOTHING_BITS)
        self._fine = self._fine + np.where(moved, change, step)

        # The crests of grain pass the noise threshold now and then, but never twice it.
        jumped = (level > before) & (level - before >= 2 * config["noise"])
        self._left = np.select(
            [begins, self._waits, jumped],
            [config["blink"] - 1, self._left - 1, config["guard"]],
            np.maximum(self._left - 1, 0) * ~waited,
        )

        steady, speck = self._steady(), peak < config["guard_pixels"]
        fresh = steady * ((self._left > 0) & ~self._waits & ~speck)
        flood = largest_around(fresh) * (self.scene.age >= config["guard"])
        needs = Needs(steady, flood, steady if self._first else last, kept)

        self._sum_up(change, size, kept)
        self._first = False
        return needs

    def _steady(self) -> Ints:
        return (self._fine + (1 << SMOOTHING_BITS >> 1)) >> SMOOTHING_BITS

    def _sum_up(self, change: Ints, size: Ints, kept: Flags) -> None:
        def count(flags: Flags) -> int:
            return int(flags.any(axis=2).sum())

        config, cells = self.config, change[..., 0].size
        cut = self._first or count(size >= config["cut_step"]) > config["cut_count"]
        # Grain goes both ways. A slow fade up goes one way, and must not be smoothed.
        self._brightens = count(change > 0) - count(change < 0) > cells >> BRIGHTENING_BITS
        self.scene = Scene(
            age=0 if cut else min(self.scene.age + 1, (1 << FRAMES_BITS) - 1),
            new_shot=cut and self.scene.age >= SETTLING_FRAMES,
            blank=count(kept) > config["cut_count"],
            moves=count(size >= config["noise"]) > cells >> CALM_BITS,
            settled=not self._brightens and self.scene.age >= SETTLING_FRAMES,
        )

    def _follow_blinks(self, before: Ints, level: Ints) -> tuple[Flags, Flags]:
        """Where the level is kept, and where a wait begins.

        A sub-area that drops waits for its light to come back. If it does, the sub-area blinks,
        and keeps its level through every later wait, until one of them runs out.
        """
        waited, blinks, bits = self._waits, self._blinks, self._blink_bits
        dropped, returned = level << bits < before, before << bits < level
        still_dark = np.where(blinks, dropped, ~returned)
        begins = ~waited & dropped & (self.config["blink"] > 0)
        self._waits = begins | waited & still_dark & (self._left > 0)
        self._blinks = np.where(waited & ~self._waits, ~still_dark, blinks)
        return self._waits & blinks, begins
