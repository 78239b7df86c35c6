"""The panel file's keys for halo control."""

from dataclasses import dataclass

from .schema import Choice, key


@dataclass(frozen=True)
class HaloSection:
    """Halo control for white-on-black pictures."""

    mode: str = key("off", Choice("off", "nearest", "regions", "motion"), "The method.")
