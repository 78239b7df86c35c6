"""The forms that a spread takes. Each is called with a place, and gives the luminance there."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..formats import Floats

MAX_REACH = 40
"""Zone pitches."""


class Spread(Protocol):
    """Light that is the same to the left as to the right, and direct-lit also above as below."""

    @property
    def reach(self) -> float:
        """Zone pitches along either axis beyond which there is no light."""

    @property
    def peak(self) -> float: ...

    def __call__(self, dy: ArrayLike, dx: ArrayLike, /) -> Floats:
        """Direct-lit: zone pitches down and across from the zone's centre.

        Edge-lit: the depth into the panel, from 0 to 1, and zone pitches along the edge.
        """


@dataclass(frozen=True, eq=False)
class RadialSpread:
    """Direct-lit: luminance against distance, zero beyond the last sample."""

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
    """Luminance at the places `y` by `x`, which stand for their mirror images too."""

    y: Floats
    x: Floats
    luminance: Floats
    edge_lit: bool = False
    """`y` is the depth, at whose ends the light goes on level."""

    @property
    def reach(self) -> float:
        return float(self.x[-1] if self.edge_lit else max(self.y[-1], self.x[-1]))

    @property
    def peak(self) -> float:
        return float(self.luminance.max())

    def __call__(self, dy: ArrayLike, dx: ArrayLike) -> Floats:
        down, along = np.clip(dy, 0, 1) if self.edge_lit else np.abs(dy), np.abs(dx)
        (y, fy), (x, fx) = _between(down, self.y), _between(along, self.x)
        grid = self.luminance
        near = grid[y, x] * (1 - fx) + grid[y, x + 1] * fx
        far = grid[y + 1, x] * (1 - fx) + grid[y + 1, x + 1] * fx
        inside = (down <= self.y[-1]) & (along <= self.x[-1])
        return np.where(inside, near * (1 - fy) + far * fy, 0)


@dataclass(frozen=True, eq=False)
class Cluster:
    """A zone of `rows` by `columns` equal parts, with an LED at the centre of each."""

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


def _between(value: ArrayLike, samples: Floats) -> tuple[np.ndarray, np.ndarray]:
    position = np.interp(np.asarray(value, float), samples, np.arange(len(samples)))
    index = np.minimum(np.floor(position).astype(int), len(samples) - 2)
    return index, position - index
