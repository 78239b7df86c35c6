"""The forms of a point-spread function (PSF). Each is called with a position, for its luminance."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats

MAX_REACH = 40
"""The furthest that a PSF may extend, in zone pitches."""


class Spread(Protocol):
    """A PSF. It is symmetric from left to right and, if direct-lit, from top to bottom."""

    @property
    def reach(self) -> float:
        """The distance along either axis, in zone pitches, beyond which there is no light."""

    @property
    def peak(self) -> float:
        """The highest luminance."""

    def __call__(self, dy: ArrayLike, dx: ArrayLike, /) -> Floats:
        """Return the luminance at a position.

        For a direct-lit PSF, `dy` and `dx` are zone pitches down and across from the zone's centre.
        For an edge-lit PSF, `dy` is the depth into the panel, from 0 to 1, and `dx` is zone pitches
        along the edge.
        """


@dataclass(frozen=True, eq=False)
class RadialSpread:
    """A round, direct-lit PSF: luminance against distance, and zero beyond the last sample."""

    distance: Floats
    luminance: Floats
    pitch: tuple[float, float]
    """A zone's height and width, in the unit of `distance`."""

    @property
    def reach(self) -> float:
        return float(self.distance[-1] / min(self.pitch))

    @property
    def peak(self) -> float:
        return float(self.luminance.max())

    def __call__(self, dy: ArrayLike, dx: ArrayLike) -> Floats:
        distance = np.hypot(np.multiply(dy, self.pitch[0]), np.multiply(dx, self.pitch[1]))
        return np.interp(distance, self.distance, self.luminance, right=0)


@dataclass(frozen=True, eq=False)
class GridSpread:
    """A PSF sampled at the positions `y` by `x`, and interpolated bilinearly between them.

    Only positions from 0 upwards are stored. The PSF's symmetry supplies the others.
    """

    y: Floats
    x: Floats
    luminance: Floats
    edge_lit: bool = False
    """If true, `y` is the depth, and a depth outside 0 to 1 is clamped instead of mirrored."""

    @property
    def reach(self) -> float:
        return float(self.x[-1] if self.edge_lit else max(self.y[-1], self.x[-1]))

    @property
    def peak(self) -> float:
        return float(self.luminance.max())

    def __call__(self, dy: ArrayLike, dx: ArrayLike) -> Floats:
        down, along = np.clip(dy, 0, 1) if self.edge_lit else np.abs(dy), np.abs(dx)
        (y, fy), (x, fx) = _locate(down, self.y), _locate(along, self.x)
        grid = self.luminance
        near = grid[y, x] * (1 - fx) + grid[y, x + 1] * fx
        far = grid[y + 1, x] * (1 - fx) + grid[y + 1, x + 1] * fx
        inside = (down <= self.y[-1]) & (along <= self.x[-1])
        return np.where(inside, near * (1 - fy) + far * fy, 0)


@dataclass(frozen=True, eq=False)
class Cluster:
    """The PSF of a zone of `rows` by `columns` equal parts, with an LED at the centre of each."""

    led: Spread
    rows: int
    columns: int

    @property
    def reach(self) -> float:
        return self.led.reach + 0.5 - 0.5 / max(self.rows, self.columns)

    @property
    def peak(self) -> float:
        places = np.linspace(0, 1, 97)
        return float(self(places[:, None], places).max())

    def __call__(self, dy: ArrayLike, dx: ArrayLike) -> Floats:
        ys, xs = ((np.arange(leds) + 0.5) / leds - 0.5 for leds in (self.rows, self.columns))
        lights = (self.led(np.subtract(dy, y), np.subtract(dx, x)) for y in ys for x in xs)
        return np.asarray(sum(lights)) / (self.rows * self.columns)


def _locate(value: ArrayLike, samples: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the index of the sample before `value`, and the fraction towards the next sample."""
    position = np.interp(np.asarray(value, float), samples, np.arange(len(samples)))
    index = np.minimum(np.floor(position).astype(int), len(samples) - 2)
    return index, position - index
