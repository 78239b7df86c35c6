"""The model of the level filter, which docs/theory/motion.md explains."""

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
    voters,
)
from ...spec.panel import Panel
from ..lib.surround import largest_around
from ..stage import Stage


@dataclass(frozen=True)
class Needs:
    """The levels that need to be lit, as (rows, columns, colours). Levels are video codes."""

    level: Ints
    """The measured level, with noise and blinks filtered out."""
    flood: Ints
    """The highlight flood: the highest level that has recently jumped up in the surrounding 3 x 3.

    Small highlights are left out. The flood is 0 just after a scene cut, where a jump does not mean
    that something is moving.
    """
    previous: Ints
    """The filtered level of the previous frame. In the first frame it equals `level`."""
    held: Flags
    """Set where a sub-area is in the dark phase of a blink, so that its old level is held."""


@dataclass(frozen=True)
class Scene:
    """A summary of the last frame as a whole."""

    age: int = 0
    """The frames measured since the last scene cut. The first frame after a reset is a cut."""
    new_shot: bool = False
    """The frame was a cut, and no other came shortly before it, as happens in fast motion."""
    blank: bool = False
    """The frame was the dark phase of a blink in as many sub-areas as would make a cut."""
    moves: bool = False
    """More than a few sub-areas changed by `noise` or more."""
    settled: bool = False
    """The picture is neither fading up nor just after a cut, so the duties may follow slowly."""


class Need(Stage):
    """The level filter: steadies each sub-area's level over time, and summarises each frame."""

    spec = NEED_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        shape = (*sub_area_grid(panel).shape, panel.colours)
        # The filtered level, with SMOOTHING_BITS fraction bits.
        self._fine = np.zeros(shape, np.int64)
        # One timer serves two purposes. While a sub-area is waiting for its light to return, it
        # counts the frames left of that wait. Otherwise it counts those left of the flood.
        self._frames_left, self._waiting = np.zeros(shape, np.int64), np.zeros(shape, bool)
        self._blinking = np.zeros(shape, bool)
        self._blink_bits, self._first = blink_bits(panel), True
        self._brightens, self._voters = False, voters(panel)
        self.scene = Scene()

    def update(self, level: Ints, highlight_pixels: Ints) -> Needs:
        """Filter one frame's levels, and update `scene`."""
        config, old_level, previous = (
            self.config,
            self._fine >> SMOOTHING_BITS,
            self._filtered_level(),
        )
        leapt = old_level << LEAP_BITS < level
        was_waiting = self._waiting
        held, wait_begins = self._follow_blinks(old_level, level)

        change = np.where(held, 0, (level << SMOOTHING_BITS) - self._fine)
        magnitude = np.abs(change) >> SMOOTHING_BITS
        eager = bool(config["eager"]) or self._brightens
        at_once = (magnitude >= config["noise"]) | (change > 0) & eager | leapt | self._first
        # Rounding the step away from zero lets the level arrive exactly.
        step = np.sign(change) * -(-np.abs(change) >> SMOOTHING_BITS)
        self._fine = self._fine + np.where(at_once, change, step)

        # Grain sometimes exceeds the noise threshold, so a flood needs a jump of twice that.
        jumped = (level > old_level) & (level - old_level >= 2 * config["noise"])
        self._frames_left = np.select(
            [wait_begins, self._waiting, jumped],
            [config["blink"] - 1, self._frames_left - 1, config["guard"]],
            np.maximum(self._frames_left - 1, 0) * ~was_waiting,
        )

        filtered, small_highlight = (
            self._filtered_level(),
            highlight_pixels < config["guard_pixels"],
        )
        flood_source = filtered * ((self._frames_left > 0) & ~self._waiting & ~small_highlight)
        flood = largest_around(flood_source) * (self.scene.age >= config["guard"])
        needs = Needs(filtered, flood, filtered if self._first else previous, held)

        self._summarise_scene(change, magnitude, held)
        self._first = False
        return needs

    def _filtered_level(self) -> Ints:
        """The filter's state, rounded to a code."""
        return (self._fine + (1 << SMOOTHING_BITS >> 1)) >> SMOOTHING_BITS

    def _summarise_scene(self, change: Ints, magnitude: Ints, held: Flags) -> None:
        """Update `scene`. A sub-area counts once if any of its colours meets a condition."""

        def count(flags: Flags) -> int:
            return int(flags.any(axis=2).sum())

        config, cells = self.config, self._voters
        cut = self._first or count(magnitude >= config["cut_step"]) > config["cut_count"]
        # Grain moves levels both ways. A slow fade up moves them one way, and must not be smoothed.
        self._brightens = count(change > 0) - count(change < 0) > cells >> BRIGHTENING_BITS
        self.scene = Scene(
            age=0 if cut else min(self.scene.age + 1, (1 << FRAMES_BITS) - 1),
            new_shot=cut and self.scene.age >= SETTLING_FRAMES,
            blank=count(held) > config["cut_count"],
            moves=count(magnitude >= config["noise"]) > cells >> CALM_BITS,
            settled=not self._brightens and self.scene.age >= SETTLING_FRAMES,
        )

    def _follow_blinks(self, old_level: Ints, level: Ints) -> tuple[Flags, Flags]:
        """Track blinking sub-areas. Returns where the level is held, and where a wait begins.

        When a sub-area's level drops, the filter waits up to `blink` frames for the level to
        return. If it does, the sub-area is marked as blinking. Its level is then held through every
        later wait, until one of those waits times out.
        """
        was_waiting, blinking, bits = self._waiting, self._blinking, self._blink_bits
        dropped, returned = level << bits < old_level, old_level << bits < level
        still_dark = np.where(blinking, dropped, ~returned)
        wait_begins = ~was_waiting & dropped & (self.config["blink"] > 0)
        self._waiting = wait_begins | was_waiting & still_dark & (self._frames_left > 0)
        self._blinking = np.where(was_waiting & ~self._waiting, ~still_dark, blinking)
        return self._waiting & blinking, wait_begins
