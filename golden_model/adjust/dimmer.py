"""The golden model of the dimmer. spec/adjust/dimmer.py explains its terms."""

from dataclasses import dataclass

import numpy as np

from ...spec.adjust.dimmer import (
    DIMMER_STAGE,
    FINE_BITS,
    HIGHEST_SWITCH,
    TIME_SHIFT,
    current_trims,
    frame_time,
    most_field_shift,
    safe_whites,
)
from ...spec.formats import BRIGHTNESS, DUTY, FACTOR, Floats, Ints
from ...spec.leds.steps import GAIN, UNSCALED, Scale, step_plan
from ...spec.panel import Panel
from ..leds.steps import steps_of
from ..lib.transfer import logarithm
from ..stage import Stage
from .tiers import fit_factor


@dataclass(frozen=True)
class Dimmed:
    """One frame's light, as the dimmer hands it to the LED drive."""

    panel: Panel
    drive: Ints
    """(rows, columns, colours): the drive codes before the scale."""
    steps: Ints
    """The same after it."""
    scale: Scale
    brightness: int
    """As a BRIGHTNESS."""

    @classmethod
    def of(cls, panel: Panel, drive: Ints, scale: Scale, brightness: int) -> "Dimmed":
        return cls(panel, drive, steps_of(step_plan(panel), drive, scale.gain), scale, brightness)

    @property
    def duty(self) -> Floats:
        return step_plan(self.panel).light(self.steps, self.scale.halvings)

    @property
    def white(self) -> float:
        return self.brightness / BRIGHTNESS.one / self.panel.correction.headroom

    @property
    def codes(self) -> Ints:
        """The light in whole drive codes at full current, rounded up."""
        return -(-self.steps >> step_plan(self.panel).dither_bits + self.scale.halvings)

    @property
    def tap(self) -> Ints:
        common = np.broadcast_to([*self.scale, self.brightness], (*self.drive.shape[:2], 3))
        return np.dstack([self.drive, self.steps, common])


def _halvings(gain: int) -> int:
    """How often a GAIN can be doubled and stay under 1."""
    return max(GAIN.shift - gain.bit_length(), 0)


def _blend(start: int, end: int, share: int) -> int:
    return start + ((end - start) * share >> FACTOR.shift)


class Dimmer(Stage):
    """For each frame the core calls `advance`, and then `apply` with the power stage's codes."""

    spec = DIMMER_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._panel, self._plan, self._trims = panel, step_plan(panel), current_trims(panel)
        self._frame_time, self._most_shift = frame_time(panel), most_field_shift(panel)
        self.ceiling = BRIGHTNESS.max
        """The highest BRIGHTNESS that the light sensor allows."""
        self._present = 0
        self._next: int | None = None
        # The fade: the brightness at which it began, the one at which it ends, and its age.
        self._origin = self._goal = self._age = 0

    def target(self, white: int) -> int:
        """The BRIGHTNESS that the register `brightness.white` and the ceiling ask for."""
        return min(white and white << FINE_BITS | self.config["fine"], self.ceiling)

    def advance(self, white: int) -> int:
        """Take the next step of the fade. Returns the FACTOR for the brightness stage.

        Each step is worked out a frame ahead, so a fade begins a frame after its target is set.
        """
        target = self.target(white)
        at_once = self._next is None or not self._fade_time(self._present, target)
        present = self._present = target if at_once else self._next or 0
        if target != self._goal or target == present:
            self._origin, self._goal, self._age = present, target, 0
        self._age += self.elapsed.portion_of(self._frame_time)
        share = fit_factor(self._age, self._fade_time(self._origin, target))
        arrived = share == FACTOR.one or target == present
        self._next = target if arrived else self._between(self._origin, target, share)
        return self._white_of(present)

    def _white_of(self, brightness: int) -> int:
        """The brightness stage's part of a BRIGHTNESS, as a FACTOR."""
        return max(brightness, HIGHEST_SWITCH >> self.config["switch"]) >> FINE_BITS

    def _gain_of(self, brightness: int) -> int:
        """The LED drive's part of a BRIGHTNESS, as a GAIN."""
        return min(brightness << self.config["switch"], GAIN.one)

    def apply(self, drive: Ints) -> Dimmed:
        """Scale the frame's drive codes."""
        halvings, gain = self._untrimmed(self._present)
        scale = Scale(halvings, _blend(gain, 0, self._trims[halvings]))
        return Dimmed.of(self._panel, drive, scale, self._present)

    def safe_white(self, white: int) -> int:
        """The FACTOR of a safe level that follows the brightness. It has the current's trim."""
        target = self.target(white)
        trimmed = (white >> self.config["switch"] for white in safe_whites(self._panel))
        return [self._white_of(target), *trimmed][self._untrimmed(target).halvings]

    def safe(self, drive: Ints, white: int, follows: bool) -> Dimmed:
        """Scale the safe level, if it `follows` the brightness. It does not fade."""
        target = self.target(white)
        scale = self._untrimmed(target) if follows else UNSCALED
        return Dimmed.of(self._panel, drive, scale, target)

    def for_field(self, dimmed: Dimmed) -> tuple[Ints, int]:
        """The light as DUTYs, and its white as a FACTOR, both shifted up to keep their precision.

        The light field takes only their ratio.
        """
        gain, bits = dimmed.scale.gain, self._plan.bits
        shift = min(max(_halvings(gain) - 1, 0), self._most_shift)
        # Repeating the top bits makes the full code a full duty.
        wide = dimmed.steps << shift << DUTY.bits
        duty = (wide >> bits) + (wide >> bits + self._plan.drive_bits)
        scaled = self._gain_of(dimmed.brightness) < GAIN.one
        white = gain << shift >> self.config["switch"] if scaled else dimmed.brightness
        return duty, white >> FINE_BITS

    def _untrimmed(self, brightness: int) -> Scale:
        gain = self._gain_of(brightness)
        halvings = min(_halvings(gain), self._plan.most_halvings)
        return Scale(halvings, gain << halvings)

    def _fade_time(self, start: int, end: int) -> int:
        return self.config["rise_ms" if end > start else "fall_ms"] << TIME_SHIFT

    @staticmethod
    def _between(start: int, end: int, share: int) -> int:
        """The BRIGHTNESS that lies a FACTOR of the way from `start` to `end`, in stops."""
        stops, found = _blend(int(logarithm(start)), int(logarithm(end)), share), 0
        for bit in reversed(range(BRIGHTNESS.bits)):
            found |= int(logarithm(found | 1 << bit) <= stops) << bit
        return found
