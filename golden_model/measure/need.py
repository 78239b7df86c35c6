"""What each sub-area needs: its level less noise and blinks, and a flood around new light."""

from dataclasses import dataclass

import numpy as np

from ..description.formats import Flags, Ints
from ..description.grid import sub_area_grid
from ..description.measure.need import (
    BRIGHTENING_BITS,
    CALM_AGE,
    CALM_BITS,
    FRAMES_BITS,
    LEAP_BITS,
    SMOOTHING_BITS,
    blink_bits,
    need_block,
)
from ..description.panel import Panel
from ..lib.surround import largest_around


@dataclass(frozen=True)
class Needs:
    """Per sub-area and LED colour. Levels are codes."""

    level: Ints
    fresh: Ints
    """The level where a broad peak has lately jumped up, else 0."""
    nearby: Ints
    """The largest `fresh` here or next door. 0 soon after a scene cut, when nothing is moving."""
    change: Ints
    """By how much the level has just risen or fallen, unless that is being smoothed."""
    speck: Flags
    """Its peak is too small to be flooded."""
    leapt: Flags
    """Its level has just risen out of the dark."""
    kept: Flags
    """It is in the dark part of a blink, and keeps the level that it had."""


@dataclass(frozen=True)
class Scene:
    """What the last frame was like as a whole."""

    age: int = 0
    """Frames measured since the last scene cut. The first frame is one."""
    blank: bool = False
    """It was the dark part of a blink, in as many sub-areas as make a cut."""
    calm: bool = False
    """Hardly anything changed by more than noise."""


class Need:
    def __init__(self, panel: Panel) -> None:
        self.block = need_block(panel)
        self.config = self.block.config()
        shape = (*sub_area_grid(panel).shape, panel.colours)
        self._fine = np.zeros(shape, np.int64)
        # The frames that are left of a sub-area's wait in the dark, or else of its flood.
        self._left, self._waits = np.zeros(shape, np.int64), np.zeros(shape, bool)
        self._blinks = np.zeros(shape, bool)
        self._blink_bits, self._first = blink_bits(panel), True
        self._brightens = False
        self.scene = Scene()

    def update(self, level: Ints, peak: Ints, covered: Ints | int = 0) -> Needs:
        """A jump to a level that is `covered` needs no flood."""
        config, before = self.config, self._fine >> SMOOTHING_BITS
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
        surprise = level - np.maximum(before, covered)
        jumped = (surprise > 0) & (surprise >= 2 * config["noise"])
        self._left = np.select(
            [begins, self._waits, jumped],
            [config["blink"] - 1, self._left - 1, config["guard"]],
            np.maximum(self._left - 1, 0) * ~waited,
        )

        steady = (self._fine + (1 << SMOOTHING_BITS >> 1)) >> SMOOTHING_BITS
        speck = peak < config["guard_pixels"]
        fresh = steady * ((self._left > 0) & ~self._waits & ~speck)
        nearby = largest_around(fresh) * (self.scene.age >= config["guard"])
        taken = np.sign(change) * size * (moved & (not self._first))

        self._sum_up(change, size, kept)
        self._first = False
        return Needs(steady, fresh, nearby, taken, speck, leapt, kept)

    def _sum_up(self, change: Ints, size: Ints, kept: Flags) -> None:
        def count(flags: Flags) -> int:
            return int(flags.any(axis=2).sum())

        config, cells = self.config, change[..., 0].size
        cut = self._first or count(size >= config["cut_step"]) > config["cut_count"]
        # Grain goes both ways. A slow fade up goes one way, and must not be smoothed.
        self._brightens = count(change > 0) - count(change < 0) > cells >> BRIGHTENING_BITS
        moves = count(size >= config["noise"]) > cells >> CALM_BITS
        self.scene = Scene(
            age=0 if cut else min(self.scene.age + 1, (1 << FRAMES_BITS) - 1),
            blank=count(kept) > config["cut_count"],
            calm=not moves and not self._brightens and self.scene.age >= CALM_AGE,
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
