"""The sections of the panel file that tune the dimming."""

from dataclasses import dataclass

from .schema import Choice, ListOf, Whole, key

MODES = ("off", "max", "pattern", "optimal", "curve", "global")
"""In the order of their values in the mode register."""


@dataclass(frozen=True)
class DimmingSection:
    """How the duties are decided."""

    mode: str = key("optimal", Choice(*MODES), "The method in use from reset.")
    also: tuple[str, ...] = key(
        (), ListOf(Choice(*MODES), 0, len(MODES)), "Further modes to build in, for run time."
    )


@dataclass(frozen=True)
class StatisticsSection:
    """What is measured in each frame. Codes are on the 8-bit scale at any depth."""

    dark: int = key(20, Whole(0, 255), "A pixel at or below this level counts as dark.")
    bright: int = key(220, Whole(0, 255), "A pixel at or above this level counts as bright.")
    bin_edges: tuple[int, ...] = key(
        (32, 64, 96, 128, 160, 192, 224),
        ListOf(Whole(1, 255), 1, 31),
        "The lowest level of each histogram bin after the first.",
    )
