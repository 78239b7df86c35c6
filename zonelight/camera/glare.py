"""Removes veiling glare: light that the lens scatters, which would look like a tail of the PSF.

The bezel is black, so any light on it in the photograph of the fully lit panel is glare. That light
measures the lens's scatter, which is modelled as a sum of Gaussians.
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
"""Glare is smooth, so it is computed on a coarse grid with this many cells on its longer side."""

_SIGMAS = 2.5 * 2.0 ** np.arange(6)
"""The standard deviations of the Gaussians, in cells of that grid."""

_ITERATIONS = 4


@dataclass(frozen=True)
class Glare:
    """The measured scatter of a lens."""

    outline: Outline
    shares: Floats
    """For each Gaussian, the ratio of the light that it scatters to the direct light."""

    def remove_from(self, light: Floats) -> tuple[Floats, float]:
        """Subtract the glare and any uniform stray light. Return the result and the stray level.

        The glare depends on the direct light, which is not known yet, so both are found by
        iteration.
        """
        coarse, (panel, bezel) = _coarse(light), _regions(self.outline)
        veil = np.zeros_like(coarse)
        level = 0.0
        for _ in range(_ITERATIONS):
            veil = np.tensordot(self.shares, _blurs((coarse - veil - level) * panel), 1)
            level = float(np.median((coarse - veil)[bezel]))
        size = _cell_size(light)
        y, x = np.meshgrid(*((np.arange(n) + 0.5) / size - 0.5 for n in light.shape), indexing="ij")
        return light - level - ndimage.map_coordinates(veil, [y, x], order=1, mode="nearest"), level


def measure_glare(all_on: Floats, outline: Outline) -> Glare:
    """Fit the Gaussians' shares to the light on the bezel, in the photograph of all zones.

    The fit gives outliers little weight, since the panel also lights objects in the room.
    """
    coarse, (panel, bezel) = _coarse(all_on), _regions(outline)
    observed, floor = coarse[bezel], 1e-4 * coarse.max()
    direct, weights = coarse, 1 / (abs(observed) + floor)
    for _ in range(2 * _ITERATIONS):
        blurs = _blurs(direct * panel)
        # The last two terms are a uniform level of either sign, since nnls allows no negative
        # factor.
        terms = np.column_stack([*blurs[:, bezel], np.ones_like(observed), -np.ones_like(observed)])
        factors = nnls(terms * weights[:, None], observed * weights)[0]
        shares, fitted = factors[: len(_SIGMAS)], terms @ factors
        direct = coarse - np.tensordot(shares, blurs, 1) - factors[-2] + factors[-1]
        weights = 1 / np.hypot(abs(fitted) / 10 + floor, observed - fitted)
    return Glare(outline, shares)


def _cell_size(picture: np.ndarray) -> int:
    """The side of a cell of the coarse grid, in pixels."""
    return ceil(max(picture.shape) / _CELLS)


def _coarse(picture: np.ndarray) -> Floats:
    return block_means(picture, _cell_size(picture)).astype(float)


def _regions(outline: Outline) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Masks of the cells that touch the panel, and of the bezel cells clear of its blurred edge."""
    panel = _coarse(outline.inside) > 0
    return panel, ~ndimage.binary_dilation(panel, iterations=2)


def _blurs(light: Floats) -> Floats:
    """Blur `light` with each of the Gaussians."""

    def blur(cells: int, sigma: float) -> Floats:
        apart = np.subtract.outer(np.arange(cells), np.arange(cells))
        return np.exp(-0.5 * (apart / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))

    rows, columns = light.shape
    return np.stack([blur(rows, sigma) @ light @ blur(columns, sigma) for sigma in _SIGMAS])
