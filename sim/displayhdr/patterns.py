"""The DisplayHDR test patterns, in cd/m2, with the places at which each is measured."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ...spec.formats import Floats
from ..media.scenes import Canvas

Place = tuple[float, float]
"""A position (x, y), as fractions of the picture's width and height."""

CENTRE = (0.5, 0.5)
CHECKERBOARDS = ((6, 4, 0), (4, 3, 0), (4, 3, 1))
"""Each checkerboard's columns and rows, and whether its top left box is lit."""

_DISCS_MEAN = 0.016
"""The mean luminance of the background of discs, as a fraction of their maximum."""


class Pattern(NamedTuple):
    nits: Floats
    """The luminance of each pixel, (height, width). Every pattern is grey."""
    places: tuple[Place, ...] = (CENTRE,)


class Patterns:
    """Draws the patterns at one picture size. `white` is the display's peak in cd/m2."""

    def __init__(self, height: int, width: int, white: float) -> None:
        self._height, self._width, self._white = height, width, white

    def flat(self, nits: float) -> Pattern:
        return Pattern(np.full((self._height, self._width), nits, "f4"))

    def patch(self) -> Pattern:
        """Draw a white square of 8% of the area, on a background of dim discs."""
        canvas = self._discs(100)
        canvas.box(*CENTRE, *self._square(0.08), self._white)
        return Pattern(canvas.codes[..., 0])

    def corners(self) -> Pattern:
        """Draw two white corner boxes. The meter reads the centre, and then each box."""
        canvas, (wide, tall) = self._canvas(), self._square(0.05)
        boxes = (1 - wide / 2, tall / 2), (wide / 2, 1 - tall / 2)
        for box in boxes:
            canvas.box(*box, wide, tall, self._white)
        return Pattern(canvas.codes[..., 0], (CENTRE, *boxes))

    def checkerboard(self, nits: float, columns: int, rows: int, first: int) -> Pattern:
        """Draw a checkerboard. The meter reads the black boxes nearest to the centre."""
        canvas = self._canvas()
        lit = (canvas.x * columns // 1 + canvas.y * rows // 1 + first) % 2
        black = [
            (x + 0.5, y + 0.5) for y, x in np.ndindex(rows, columns) if (x + y + first) % 2 == 0
        ]
        distances = [np.hypot(x - columns / 2, y - rows / 2) for x, y in black]
        nearest = (
            box
            for box, distance in zip(black, distances, strict=True)
            if distance == min(distances)
        )
        return Pattern(nits * lit, tuple((x / columns, y / rows) for x, y in nearest))

    def static_contrast(self) -> Pattern:
        """Draw a white border and square. The meter reads the square, then the black."""
        canvas, (wide, tall) = self._canvas(), self._square(0.08)
        aspect = self._height / self._width
        canvas.fill(self._white)
        canvas.box(*CENTRE, 0.94, 0.94, 0)
        canvas.box(*(square := (0.03 * aspect + wide / 2, 0.5)), wide, tall, self._white)
        return Pattern(canvas.codes[..., 0], (square, (max(0.97 - 0.47 * aspect, 0.5), 0.5)))

    def subtitles(self, shown: bool) -> Pattern:
        """Draw a square of 10 cd/m2, with subtitles of 200 cd/m2 below it if `shown`."""
        canvas, text = self._discs(10), self._canvas()
        canvas.box(*CENTRE, *self._square(0.08), 10)
        if shown:
            text.text(0.5, 0.9, 0.05, "The subtitles come and go")
        return Pattern(np.maximum(canvas.codes, 200 * text.codes)[..., 0])

    def _canvas(self) -> Canvas:
        return Canvas(self._height, self._width)

    def _square(self, area: float) -> tuple[float, float]:
        """Return the width and height of a square that covers the fraction `area`."""
        side = sqrt(area * self._height * self._width)
        return min(side / self._width, 1), min(side / self._height, 1)

    def _discs(self, brightest: float) -> Canvas:
        """Draw random discs with radii of 1 to 20 pixels, or less below 1,080 lines."""
        canvas, rng = self._canvas(), np.random.default_rng(0)
        largest, size = np.clip(self._height // 54, 1, 20), (self._height, self._width)
        missing = _DISCS_MEAN * brightest * self._height * self._width
        while missing > 0:
            radius, centre = rng.uniform(1, largest), rng.random(2) * size
            near = tuple(slice(max(int(c - radius), 0), int(c + radius) + 1) for c in centre)
            around = canvas.codes[near]
            y, x = np.mgrid[near][:, : around.shape[0], : around.shape[1]] + 0.5
            disc, nits = np.hypot(y - centre[0], x - centre[1]) <= radius, rng.uniform(0, brightest)
            missing -= float((nits - around[disc, 0]).sum())
            around[disc] = nits
        return canvas
