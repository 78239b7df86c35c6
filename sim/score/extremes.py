"""Finds the single frames of a run that its means would hide."""

from math import inf
from typing import NamedTuple

from .viewing import ViewedFrame


class Extreme(NamedTuple):
    """A light, as a multiple of its frame's white, and the index of that frame."""

    light: float
    frame: int


class Extremes:
    """Follows the brightness through a run, and keeps its worst flash and its dimmest lamps."""

    def __init__(self) -> None:
        self.dimmest, self.brightest = inf, 0.0
        """The range of the brightness."""
        self.flash: Extreme | None = None
        """The backlight that is furthest over its frame's white, if any frame flashes."""
        self.lamps: dict[int, Extreme] = {}
        """The least light behind each protected region, by its number.

        The first frame counts only until there is another. It has the safe level, which under a
        limit would hide whether the regions are served first.
        """
        self.safe_lamps: list[float] = []
        """Each region's light in that first frame."""

    @property
    def dimmed(self) -> bool:
        """Whether the brightness was ever under full, by more than its rounding."""
        return self.dimmest < 0.999

    def add(self, index: int, seen: ViewedFrame) -> None:
        self.dimmest = min(self.dimmest, seen.brightness)
        self.brightest = max(self.brightest, seen.brightness)
        if seen.flash > (self.flash.light if self.flash else 0):
            self.flash = Extreme(seen.flash, index)
        if not index:
            self.safe_lamps = seen.lamps
        for number, light in enumerate(seen.lamps):
            least = self.lamps.get(number)
            if not least or not least.frame or light < least.light:
                self.lamps[number] = Extreme(light, index)
