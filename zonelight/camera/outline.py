"""Finds the panel in a photograph, and corrects for perspective and lens distortion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.optimize import least_squares

from ..sim.score.optics import sampled
from ..spec.errors import InputError
from ..spec.formats import Flags, Floats
from ..spec.panel import Panel
from ..spec.places import visible
from .photograph import Photograph, block_means

_SQUARE = np.array([0, 1, 1 + 1j, 1j])
"""The panel's corners, clockwise from the top left. A point is the complex number x + y j."""

_MAX_OUTLINE_ERROR = 0.004
"""The outline's largest RMS distance from the panel's shape, relative to the panel's size."""

_EDGE_BLUR = 2.5
"""The width, in pixels, of the border in which the panel's light is mixed with the black bezel."""

_LANDMARK_WEIGHT, _SQUARE_ON_WEIGHT = 5, 0.3
"""The weights, beside that of one point of the edge, of what settles the view of a round panel."""

Landmark = tuple[complex, complex]
"""A pixel of the photograph, and its place on the panel from 0 to 1 along each side."""


@dataclass(frozen=True)
class Outline:
    """The panel's place in a photograph.

    The model is a unit square in perspective, seen through a lens with barrel or pincushion
    distortion. `inside` marks the pixels that show the panel.
    """

    corners: NDArray[np.complex128]
    """The pixels at which the corners would be without the distortion."""
    distortion: float
    inside: NDArray[np.bool_]

    @property
    def size(self) -> tuple[float, float]:
        """The panel's height and width in pixels of the photograph."""
        top, right, bottom, left = abs(self.corners - np.roll(self.corners, -1))
        return (left + right) / 2, (top + bottom) / 2

    def slant(self, height: float, width: float) -> float:
        """The degrees from which a panel of this size is seen aside, by its foreshortening."""
        sides = [self.corners @ [-1, 1, 1, -1] / width, self.corners @ [-1, -1, 1, 1] / height]
        most, least = np.linalg.svd([np.real(sides), np.imag(sides)], compute_uv=False)
        return float(np.degrees(np.arccos(least / most)))

    def locate(self, y: Floats, x: Floats) -> NDArray[np.complex128]:
        """Map positions on the panel, from 0 to 1 along each side, to pixels of the photograph."""
        ideal = distorted = _project(_homography(_SQUARE, self.corners), x + 1j * y)
        # Only the inverse of the distortion has a formula, so iterate to apply the distortion.
        for _ in range(5):
            distorted = (
                distorted + ideal - _undistorted(distorted, self.distortion, self.inside.shape)
            )
        return distorted

    def clear_of_bezel(self, panel: Panel, shape: tuple[int, int]) -> Flags:
        """Mark the cells of `rectified` that `panel.outline` neither hides nor blurs into."""
        if (inside := visible(panel)).all():
            return np.ones(shape, bool)
        depth = ndimage.distance_transform_edt(inside, np.divide(self.size, inside.shape))
        margin = _EDGE_BLUR + np.hypot(*np.divide(self.size, shape)) / 2
        return np.asarray(depth[np.ix_(*map(sampled, depth.shape, shape))] > margin)

    def rectified(self, light: Floats, shape: tuple[int, int]) -> Floats:
        """Resample `light` to an even grid on the panel, as the mean over each cell."""
        oversampling = int(np.ceil(max(np.divide(self.size, shape))))
        y, x = (
            ((np.arange(cells * oversampling) + 0.5) / (cells * oversampling)).clip(
                _EDGE_BLUR / size, 1 - _EDGE_BLUR / size
            )
            for cells, size in zip(shape, self.size, strict=True)
        )
        pixels = self.locate(y[:, None], x)
        return block_means(
            ndimage.map_coordinates(light, [pixels.imag, pixels.real], order=1), oversampling
        )


def find_outline(panel: Panel, all_on: Photograph, landmark: Landmark | None = None) -> Outline:
    """Find the panel in the photograph of all zones, or raise `InputError`.

    The panel's edge is where the light falls to half of its value just inside. Four corners and the
    lens's distortion are fitted to that edge. With `panel.outline`, the corners may be hidden.
    """
    light = ndimage.median_filter(all_on.light, 3)
    dark, bright = np.quantile(light, [0.01, 0.97])
    if bright < 3 * dark or bright <= 0:
        raise InputError(
            f"{all_on.path}: shows no lit panel with dark all around it; light every zone, darken "
            "the room, and let the panel fill about two thirds of the picture's width"
        )
    light = light - dark
    local_peak = ndimage.maximum_filter(light, max(light.shape) // 100 | 5)
    regions, _ = ndimage.label((light > local_peak / 2) & (light > (bright - dark) / 10))
    inside = ndimage.binary_fill_holes(regions == 1 + np.bincount(regions.ravel())[1:].argmax())
    if inside.sum() > inside[3:-3, 3:-3].sum():
        raise InputError(
            f"{all_on.path}: the panel runs out of the picture; leave a dark margin on every side"
        )

    (y, x), (v, u) = np.nonzero(np.diff(inside, axis=1)), np.nonzero(np.diff(inside, axis=0))
    edge = np.concatenate([x + 0.5 + 1j * y, u + 1j * (v + 0.5)])
    if panel.lcd.outline:
        start, distances = _to_shape(visible(panel), edge, inside, landmark)
    else:
        start, distances = _to_rectangle(edge, inside)
    fit = least_squares(distances, [*start.view(float), 0], loss="soft_l1", x_scale="jac")
    outline = Outline(fit.x[:8].view(complex), float(fit.x[8]), inside)
    error = np.sqrt(np.mean(fit.fun[: len(edge)] ** 2))
    if not error <= max(0.6, _MAX_OUTLINE_ERROR * max(outline.size)):
        given = panel.lcd.outline
        shape = f"the shape of {given.path}" if given else "four straight sides"
        raise InputError(
            f"{all_on.path}: the lit area does not have {shape}; every zone must be lit behind a "
            "white picture, with nothing in front of the panel"
            + ("" if given else ". A panel of another shape needs panel.outline")
        )
    return outline


_Problem = tuple[NDArray[np.complex128], Callable[[Floats], Floats]]
"""A first guess at the corners, and the errors in pixels for given corners and a distortion."""


def _to_rectangle(edge: NDArray[np.complex128], inside: Flags) -> _Problem:
    # The first guess at each corner is the edge point that lies furthest in its direction.
    normalised = edge.real / np.ptp(edge.real) + 1j * edge.imag / np.ptp(edge.imag)
    start = edge[[(normalised * np.conj(corner - 0.5 - 0.5j)).real.argmax() for corner in _SQUARE]]

    def distances(values: Floats) -> Floats:
        corners, points = values[:8].view(complex), _undistorted(edge, values[8], inside.shape)
        along = np.roll(corners, -1) - corners
        depths = ((points[:, None] - corners) * np.conj(along)).imag / (abs(along) + 1e-9)
        return depths.min(axis=1)

    return start, distances


def _to_shape(
    shape: Flags, edge: NDArray[np.complex128], inside: Flags, landmark: Landmark | None
) -> _Problem:
    """Fit the edge to that of the visible pixels, `shape`.

    A circle looks the same from many points of view. Weak terms choose among them: the one that
    puts the `landmark` in its place, and otherwise that of an upright camera that faces the panel.
    """
    (height, width), margin = shape.shape, max(shape.shape) // 4
    padded = np.pad(shape, margin)
    outside, within = map(ndimage.distance_transform_edt, (~padded, padded))
    depth = ndimage.gaussian_filter(np.where(padded, within - 0.5, 0.5 - outside), 1)

    # The first guess gives the shape the same bounding box as the edge.
    y, x = np.nonzero(shape)
    across = (_SQUARE.real * width - x.min()) / (np.ptp(x) + 1) * np.ptp(edge.real)
    down = (_SQUARE.imag * height - y.min()) / (np.ptp(y) + 1) * np.ptp(edge.imag)
    start = edge.real.min() + across + 1j * (edge.imag.min() + down)
    scale = np.sqrt(inside.sum() / shape.sum())

    def distances(values: Floats) -> Floats:
        corners, distortion = values[:8].view(complex), values[8]
        on_panel = _project(
            _homography(corners, _SQUARE), _undistorted(edge, distortion, inside.shape)
        )
        at = [on_panel.imag * height + margin - 0.5, on_panel.real * width + margin - 0.5]
        depths = scale * ndimage.map_coordinates(depth, at, order=1, mode="nearest")
        keystone = corners @ [1, -1, 1, -1]
        roll = (corners @ [-1, 1, 1, -1]).imag - (corners @ [-1, -1, 1, 1]).real
        bend = distortion * max(inside.shape)
        weak = _SQUARE_ON_WEIGHT * np.array([keystone.real, keystone.imag, roll, bend])
        missed = 0j
        if landmark:
            pixel = _undistorted(np.array(landmark[0]), distortion, inside.shape)
            missed = complex(pixel - _project(_homography(_SQUARE, corners), np.array(landmark[1])))
        return np.concatenate(
            [depths, weak, _LANDMARK_WEIGHT * np.array([missed.real, missed.imag])]
        )

    return start, distances


def is_round(panel: Panel) -> bool:
    """Whether the visible area is a circle or an ellipse, whose edge does not settle the view.

    An ellipse has the largest area for its second moments. A regular octagon has 0.2% less.
    """
    if not panel.lcd.outline:
        return False
    points = np.argwhere(visible(panel))
    moments = np.cov(points.T, bias=True) + np.eye(2) / 12
    return bool(len(points) > 0.999 * 4 * np.pi * np.sqrt(np.linalg.det(moments)))


def off_axis(points: NDArray[np.complex128], shape: tuple[int, ...]) -> NDArray[np.complex128]:
    """The offsets of `points` from the picture's centre, in units of half its diagonal."""
    middle = complex(shape[1] - 1, shape[0] - 1) / 2
    return (points - middle) / abs(middle)


def _undistorted(
    points: NDArray[np.complex128], distortion: float, shape: tuple[int, ...]
) -> NDArray[np.complex128]:
    """Remove a radial lens distortion from `points`."""
    ray = off_axis(points, shape)
    return points + distortion * abs(ray) ** 2 * ray * np.hypot(shape[0], shape[1]) / 2


def _homography(sources: NDArray[np.complex128], targets: NDArray[np.complex128]) -> Floats:
    """The perspective transform that maps four `sources` to four `targets`."""

    def from_basis(points: NDArray[np.complex128]) -> Floats:
        columns = np.stack([points.real, points.imag, np.ones(4)])
        return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3])

    return from_basis(targets) @ np.linalg.inv(from_basis(sources))


def _project(matrix: Floats, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Apply a perspective transform to `points`."""
    x, y, w = (a * points.real + b * points.imag + c for a, b, c in matrix)
    return (x + 1j * y) / w
