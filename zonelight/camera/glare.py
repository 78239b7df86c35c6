"""Taking off the light that the lens scatters, which would pass for a tail of the spread.

The bezel is black, so what a photograph of the fully lit panel shows there is glare alone. That
measures the lens, as a sum of Gaussians.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.optimize import nnls

from ..spec.formats import Floats
from .outline import Outline
from .photograph import block_means

_CELLS = 320
"""Along the picture's longer side. Glare is smooth, so it is worked out on this coarse grid."""

_SIGMAS = 2.5 * 2.0 ** np.arange(6)
"""In those cells."""

_ROUNDS = 4


@dataclass(frozen=True)
class Glare:
    outline: Outline
    shares: Floats
    """For each Gaussian, the light that it scatters over the light that comes straight."""

    def removed(self, light: Floats) -> tuple[Floats, float]:
        """`light` without glare and without the even level that then remains, and that level."""
        coarse, (panel, bezel) = _coarse(light), _regions(self.outline)
        veil = np.zeros_like(coarse)
        level = 0.0
        for _ in range(_ROUNDS):
            veil = np.tensordot(self.shares, _blurs((coarse - veil - level) * panel), 1)
            level = float(np.median((coarse - veil)[bezel]))
        size = _cell(light)
        y, x = np.meshgrid(*((np.arange(n) + 0.5) / size - 0.5 for n in light.shape), indexing="ij")
        return light - level - ndimage.map_coordinates(veil, [y, x], order=1, mode="nearest"), level


def measure_glare(all_on: Floats, outline: Outline) -> Glare:
    """Things in the room that the panel lights count for little, as outliers."""
    coarse, (panel, bezel) = _coarse(all_on), _regions(outline)
    seen, least = coarse[bezel], 1e-4 * coarse.max()
    straight, weights = coarse, 1 / (abs(seen) + least)
    for _ in range(2 * _ROUNDS):
        blurs = _blurs(straight * panel)
        terms = np.column_stack([*blurs[:, bezel], np.ones_like(seen), -np.ones_like(seen)])
        factors = nnls(terms * weights[:, None], seen * weights)[0]
        shares, fitted = factors[: len(_SIGMAS)], terms @ factors
        straight = coarse - np.tensordot(shares, blurs, 1) - factors[-2] + factors[-1]
        weights = 1 / np.hypot(abs(fitted) / 10 + least, seen - fitted)
    return Glare(outline, shares)


def _cell(picture: np.ndarray) -> int:
    return ceil(max(picture.shape) / _CELLS)


def _coarse(picture: np.ndarray) -> Floats:
    return block_means(picture, _cell(picture)).astype(float)


def _regions(outline: Outline) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The cells that hold some of the panel, and those that are clear of its blurred edge."""
    panel = _coarse(outline.inside) > 0
    return panel, ~ndimage.binary_dilation(panel, iterations=2)


def _blurs(light: Floats) -> Floats:
    def blur(cells: int, sigma: float) -> Floats:
        apart = np.subtract.outer(np.arange(cells), np.arange(cells))
        return np.exp(-0.5 * (apart / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))

    rows, columns = light.shape
    return np.stack([blur(rows, sigma) @ light @ blur(columns, sigma) for sigma in _SIGMAS])
