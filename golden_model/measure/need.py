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
    previous: Ints
    """The level a frame ago. The first frame has its own."""
    held: Flags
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
        self._frames_left, self._waiting = np.zeros(shape, np.int64), np.zeros(shape, bool)
        self._blinking = np.zeros(shape, bool)
        self._blink_bits, self._first = blink_bits(panel), True
        self._brightens = False
        self.scene = Scene()

    def update(self, level: Ints, highlight_pixels: Ints) -> Needs:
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

        # The crests of grain pass the noise threshold now and then, but never twice it.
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
        return (self._fine + (1 << SMOOTHING_BITS >> 1)) >> SMOOTHING_BITS

    def _summarise_scene(self, change: Ints, magnitude: Ints, held: Flags) -> None:
        def count(flags: Flags) -> int:
            return int(flags.any(axis=2).sum())

        config, cells = self.config, change[..., 0].size
        cut = self._first or count(magnitude >= config["cut_step"]) > config["cut_count"]
        # Grain goes both ways. A slow fade up goes one way, and must not be smoothed.
        self._brightens = count(change > 0) - count(change < 0) > cells >> BRIGHTENING_BITS
        self.scene = Scene(
            age=0 if cut else min(self.scene.age + 1, (1 << FRAMES_BITS) - 1),
            new_shot=cut and self.scene.age >= SETTLING_FRAMES,
            blank=count(held) > config["cut_count"],
            moves=count(magnitude >= config["noise"]) > cells >> CALM_BITS,
            settled=not self._brightens and self.scene.age >= SETTLING_FRAMES,
        )

    def _follow_blinks(self, old_level: Ints, level: Ints) -> tuple[Flags, Flags]:
        """Where the level is kept, and where a wait begins.

        A sub-area that drops waits for its light to come back. If it does, the sub-area blinks,
        and keeps its level through every later wait, until one of them runs out.
        """
        was_waiting, blinking, bits = self._waiting, self._blinking, self._blink_bits
        dropped, returned = level << bits < old_level, old_level << bits < level
        still_dark = np.where(blinking, dropped, ~returned)
        wait_begins = ~was_waiting & dropped & (self.config["blink"] > 0)
        self._waiting = wait_begins | was_waiting & still_dark & (self._frames_left > 0)
        self._blinking = np.where(was_waiting & ~self._waiting, ~still_dark, blinking)
        return self._waiting & blinking, wait_begins
