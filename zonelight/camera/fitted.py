"""A fitted spread, and what the fits of both kinds of backlight share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..spec.formats import Floats
from ..spec.panel import Panel
from .front import Front

LEFT_OUT = 0.001
"""The spread ends where this share of its light is left."""

_OFF_CENTRE = 0.25
"""Zone pitches."""


@dataclass(frozen=True)
class Fitted:
    csv: str
    keys: Mapping[str, object]
    """Those of `[backlight]` with which the file is to be read."""
    zone: tuple[int, int]
    """The row and the column that were lit, from 0."""
    measured: Floats
    model: Floats
    distance: Floats
    """These three hold a value for each sample of the panel. The peak of `measured` is 1."""
    unit: str

    @property
    def misfit(self) -> float:
        """The root mean square of the error where the zone is bright, over the peak."""
        bright = np.maximum(self.measured, self.model) > 0.1
        return float(np.sqrt(np.mean((self.measured - self.model)[bright] ** 2)))


def places(panel: Panel, samples: Floats) -> tuple[Floats, Floats]:
    """Where each row and each column of samples lies, in zone pitches."""
    (rows, columns), backlight = samples.shape, panel.backlight
    y, x = ((np.arange(count) + 0.5) / count for count in (rows, columns))
    return y * backlight.rows, x * backlight.columns


def require_centred(front: Front, place: float, zones: int) -> None:
    """The light must be centred on a zone that is clear of the walls, along one axis."""
    if zones > 2 and not 1 < place < zones - 1:
        front.refuse("the lit zone is at the panel's edge; light one in the middle")
    if (off := abs(place % 1 - 0.5)) > _OFF_CENTRE:
        front.refuse(
            f"the light is centred {off:.2f} pitches off a zone's centre; the camera has moved, "
            "several zones are lit, or backlight.columns and backlight.rows are wrong"
        )


def as_csv(heading: str, rows: Floats) -> str:
    """In exponent form, which no one can take for digits in groups of three."""
    lines = (",".join(f"{value:.4e}" if value else "0" for value in row) for row in rows.tolist())
    return "\n".join([heading, *lines, ""])
