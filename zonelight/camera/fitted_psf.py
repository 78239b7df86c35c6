"""The result of fitting a point-spread function (PSF), and helpers that both kinds of fit use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..spec.formats import Flags, Floats
from ..spec.panel import Panel
from ..spec.places import led_places
from .front_view import FrontView
from .outline import is_round

LIGHT_DROPPED = 0.001
"""A fitted PSF is cut off where only this fraction of its light lies further out."""

_MAX_OFF_CENTRE = 0.25
"""The furthest that the light's centre may be from a zone's centre, in zone pitches."""


@dataclass(frozen=True)
class FittedPsf:
    """A fitted PSF, with the data by which the fit can be judged.

    `measured`, `model` and `distance` have a value for each sample of the panel: the photographed
    light with a peak of 1, the fitted light, and the distance from the lit zone in `unit`.
    """

    csv: str
    """The text of the file for `backlight.spread`."""
    keys: Mapping[str, object]
    """The other keys of `[backlight]` that are needed to read that file correctly."""
    zone: tuple[int, int]
    """The row and the column of the lit zone, counting from 0."""
    measured: Floats
    model: Floats
    distance: Floats
    unit: str
    seen: Flags
    """The samples that were measured, since no outline hides them."""

    @property
    def rms_error(self) -> float:
        """The fit's root mean square error where the zone is bright, relative to the peak."""
        bright = self.seen & (np.maximum(self.measured, self.model) > 0.1)
        return float(np.sqrt(np.mean((self.measured - self.model)[bright] ** 2)))


def sample_positions(panel: Panel, samples: Floats) -> tuple[Floats, Floats]:
    """The positions of the rows and of the columns of `samples`, in zone pitches."""
    (rows, columns), backlight = samples.shape, panel.backlight
    y, x = ((np.arange(count) + 0.5) / count for count in (rows, columns))
    return y * backlight.rows, x * backlight.columns


def require_centred(panel: Panel, front: FrontView, position: float, zones: int) -> None:
    """Refuse light that is off a zone's centre, or in an outermost zone, along one axis.

    `position` is without the shift of a staggered row.
    """
    if zones > 2 and not 1 < position < zones - 1:
        front.refuse("the lit zone is at the panel's edge; light one in the middle")
    if (offset := abs(position % 1 - 0.5)) > _MAX_OFF_CENTRE:
        front.refuse(
            f"the light is centred {offset:.2f} pitches off a zone's centre; the camera has moved, "
            "several zones are lit, or backlight.columns, rows or stagger is wrong"
            + ". A round panel must be faced squarely"
            * is_round(panel)
        )


def require_present(panel: Panel, front: FrontView, row: int, column: int) -> None:
    if not led_places(panel).present[row, column]:
        place = f"row {row + 1}, column {column + 1}"
        front.refuse(f"the light comes from {place}, where backlight.absent has no LED")


def as_csv(heading: str, rows: Floats) -> str:
    """Format a table in exponent notation, which cannot be mistaken for grouped thousands."""
    lines = (",".join(f"{value:.4e}" if value else "0" for value in row) for row in rows.tolist())
    return "\n".join([heading, *lines, ""])
