"""The panel file's keys for the H/V-driver timing controller."""

from dataclasses import dataclass

from .schema import Flag, key


@dataclass(frozen=True)
class TconSection:
    """Timing of bare source (H) and gate (V) drivers."""

    enabled: bool = key(False, Flag(), "Build the timing controller in.")
