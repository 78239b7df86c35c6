"""Finding the panel in a photograph, and seeing it from the front."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.optimize import least_squares

from ..spec.errors import InputError
from ..spec.formats import Floats
from .photograph import Photograph, block_means

_SQUARE = np.array([0, 1, 1 + 1j, 1j])
"""The panel's corners, clockwise from the top left. Points are complex: x + y j."""

_CROOKED = 0.004
"""How far the outline may be from four sides, in root mean square, over the panel's size."""

_BLUR = 2.5
"""Pixels along the outline, in which the panel's light is mixed with the bezel's black."""


@dataclass(frozen=True)
class Outline:
    """A perspective view of a unit square, through a lens with barrel or pincushion distortion."""

    corners: NDArray[np.complex128]
    """Where they would be without the distortion."""
    distortion: float
    inside: NDArray[np.bool_]

    @property
    def size(self) -> tuple[float, float]:
        """The panel's height and width in pixels of the photograph."""
        top, right, bottom, left = abs(self.corners - np.roll(self.corners, -1))
        return (left + right) / 2, (top + bottom) / 2

    def locate(self, y: Floats, x: Floats) -> NDArray[np.complex128]:
        """The pixel that shows a place on the panel, whose sides run from 0 to 1."""
        straight = seen = _project(_homography(_SQUARE, self.corners), x + 1j * y)
        for _ in range(5):
            seen = seen + straight - _undistorted(seen, self.distortion, self.inside.shape)
        return seen

    def rectified(self, light: Floats, shape: tuple[int, int]) -> Floats:
        """The mean of `light` over each cell of an even grid on the panel."""
        fine = int(np.ceil(max(np.divide(self.size, shape))))
        y, x = (
            ((np.arange(cells * fine) + 0.5) / (cells * fine)).clip(_BLUR / size, 1 - _BLUR / size)
            for cells, size in zip(shape, self.size, strict=True)
        )
        seen = self.locate(y[:, None], x)
        return block_means(ndimage.map_coordinates(light, [seen.imag, seen.real], order=1), fine)


def find_outline(all_on: Photograph) -> Outline:
    """The outline is where the light is half of what it is just inside."""
    light = ndimage.median_filter(all_on.light, 3)
    dark, bright = np.quantile(light, [0.01, 0.97])
    if bright < 3 * dark or bright <= 0:
        raise InputError(
            f"{all_on.path}: shows no lit panel with dark all around it; light every zone, darken "
            "the room, and let the panel fill about two thirds of the picture's width"
        )
    light = light - dark
    near = ndimage.maximum_filter(light, max(light.shape) // 100 | 5)
    parts, _ = ndimage.label((light > near / 2) & (light > (bright - dark) / 10))
    inside = ndimage.binary_fill_holes(parts == 1 + np.bincount(parts.ravel())[1:].argmax())
    if inside.sum() > inside[3:-3, 3:-3].sum():
        raise InputError(
            f"{all_on.path}: the panel runs out of the picture; leave a dark margin on every side"
        )

    (y, x), (v, u) = np.nonzero(np.diff(inside, axis=1)), np.nonzero(np.diff(inside, axis=0))
    edge = np.concatenate([x + 0.5 + 1j * y, u + 1j * (v + 0.5)])
    squared = edge.real / np.ptp(edge.real) + 1j * edge.imag / np.ptp(edge.imag)
    start = edge[[(squared * np.conj(way - 0.5 - 0.5j)).real.argmax() for way in _SQUARE]]

    def misses(values: Floats) -> Floats:
        corners, points = values[:8].view(complex), _undistorted(edge, values[8], inside.shape)
        along = np.roll(corners, -1) - corners
        depths = ((points[:, None] - corners) * np.conj(along)).imag / (abs(along) + 1e-9)
        return depths.min(axis=1)

    fit = least_squares(misses, [*start.view(float), 0], loss="soft_l1", x_scale="jac")
    outline = Outline(fit.x[:8].view(complex), float(fit.x[8]), inside)
    if np.sqrt(np.mean(fit.fun**2)) > max(0.6, _CROOKED * max(outline.size)):
        raise InputError(
            f"{all_on.path}: the lit area does not have four straight sides; every zone must be "
            "lit behind a white picture, with nothing in front of the panel"
        )
    return outline


def off_axis(points: NDArray[np.complex128], shape: tuple[int, ...]) -> NDArray[np.complex128]:
    """From the middle of the picture, in halves of its diagonal."""
    middle = complex(shape[1] - 1, shape[0] - 1) / 2
    return (points - middle) / abs(middle)


def _undistorted(
    points: NDArray[np.complex128], distortion: float, shape: tuple[int, ...]
) -> NDArray[np.complex128]:
    ray = off_axis(points, shape)
    return points + distortion * abs(ray) ** 2 * ray * np.hypot(shape[0], shape[1]) / 2


def _homography(sources: NDArray[np.complex128], targets: NDArray[np.complex128]) -> Floats:
    def from_basis(points: NDArray[np.complex128]) -> Floats:
        columns = np.stack([points.real, points.imag, np.ones(4)])
        return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])

    return from_basis(targets) @ np.linalg.inv(from_basis(sources))


def _project(matrix: Floats, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    x, y, w = (a * points.real + b * points.imag + c for a, b, c in matrix)
    return (x + 1j * y) / w
