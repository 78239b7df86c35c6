"""How one LED's light spreads: the physical description that tables and optics start from."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .formats import Floats
from .panel import Panel
from .panel.sheet import Sheet

MAX_REACH = 40
"""LED pitches."""


@dataclass(frozen=True, eq=False)
class RadialSpread:
    """Direct-lit: luminance against distance in zone pitches, zero beyond the last sample."""

    distance: Floats
    luminance: Floats

    @property
    def reach(self) -> float:
        return float(self.distance[-1])

    def __call__(self, dy: ArrayLike, dx: ArrayLike) -> Floats:
        return np.interp(np.hypot(dy, dx), self.distance, self.luminance, right=0)


@dataclass(frozen=True, eq=False)
class EdgeSpread:
    """Edge-lit: luminance against depth into the panel (0 to 1) and LED pitches along the edge."""

    depth: Floats
    along: Floats
    luminance: Floats

    @property
    def reach(self) -> float:
        return float(self.along[-1])

    def __call__(self, depth: ArrayLike, along: ArrayLike) -> Floats:
        along = np.abs(along)
        (y, fy), (x, fx) = _between(depth, self.depth), _between(along, self.along)
        grid = self.luminance
        near = grid[y, x] * (1 - fx) + grid[y, x + 1] * fx
        far = grid[y + 1, x] * (1 - fx) + grid[y + 1, x + 1] * fx
        return np.where(along <= self.reach, near * (1 - fy) + far * fy, 0)


def _between(value: ArrayLike, samples: Floats) -> tuple[np.ndarray, np.ndarray]:
    position = np.interp(np.asarray(value, float), samples, np.arange(len(samples)))
    index = np.minimum(np.floor(position).astype(int), len(samples) - 2)
    return index, position - index


@lru_cache(maxsize=8)
def spread_of(panel: Panel) -> RadialSpread | EdgeSpread:
    """The panel's measured spread, or else the formula's."""
    backlight = panel.backlight
    if backlight.layout == "direct":
        if backlight.spread:
            return _measured_radial(backlight.spread)
        return _radial_formula(backlight.spread_width)
    if backlight.spread:
        return _measured_edge(backlight.spread)
    return _edge_formula(backlight.spread_width, backlight.spread_far_width)


def _radial_formula(width: float) -> RadialSpread:
    """A Lambertian source under a flat diffuser: the cosine-to-the-fourth law, cut at 6 widths."""
    ratio = np.linspace(0, 6, 121)
    luminance = (1 + (np.sqrt(2) - 1) * ratio**2) ** -2
    return RadialSpread(ratio * width, luminance - luminance[-1])


def _edge_formula(near: float, far: float) -> EdgeSpread:
    """A Gaussian beam that widens with depth, while the guide takes its light out evenly."""
    depth = np.linspace(0, 1, 65)
    along = np.linspace(0, 3 * max(near, far), 241)
    width = (near + (far - near) * depth)[:, None]
    flux = 1 - 0.95 * depth[:, None]
    return EdgeSpread(depth, along, flux / width * 0.5 ** ((along / width) ** 2))


def _measured_radial(sheet: Sheet) -> RadialSpread:
    sheet.require_shape(None, 2, "distance in zone pitches, then luminance")
    sheet.require(sheet.values >= 0, "is negative")
    distance, luminance = sheet.values.T
    if len(distance) < 2:
        sheet.refuse(0, 0, "is the only distance; a spread needs at least two")
    if distance[0] > 0.5:
        sheet.refuse(0, 0, "is too far out for a first distance; start at the LED, with 0")
    for row in (np.flatnonzero(np.diff(distance) <= 0) + 1).tolist():
        sheet.refuse(row, 0, "is not above the distance before it")
    for row in np.flatnonzero(distance > MAX_REACH).tolist():
        sheet.refuse(row, 0, f"is beyond {MAX_REACH} zone pitches; is it in millimetres?")
    if luminance[0] == 0:
        sheet.refuse(0, 1, "gives no light over the LED itself")
    # A lens can put the peak off centre, and a measurement is noisy, but light that comes back
    # by a twentieth of the peak is a mistake.
    peak = int(luminance.argmax())
    tail = luminance[peak:]
    for row in np.flatnonzero(tail - np.minimum.accumulate(tail) > tail[0] / 20).tolist():
        sheet.refuse(
            peak + row, 1, "rises again; beyond its peak the luminance must fall with distance"
        )
    if not np.interp(np.sqrt(0.5), distance, luminance, right=0) > 0:
        sheet.refuse(len(distance) - 1, 0, "ends the spread before a zone's corner, at 0.71")
    return RadialSpread(distance, luminance / luminance.max())


def _measured_edge(sheet: Sheet) -> EdgeSpread:
    """Rows run evenly from the LED's edge to the far one; columns step a quarter of a pitch."""
    rows, columns = sheet.values.shape
    if rows < 2 or not 4 <= columns <= 4 * MAX_REACH:
        sheet.require_shape(
            max(rows, 2),
            min(max(columns, 4), 4 * MAX_REACH),
            "one row per depth, one column per quarter LED pitch along the edge",
        )
    sheet.require(sheet.values >= 0, "is negative")
    for row, column in np.argwhere((sheet.values + sheet.values[::-1])[:, :3] == 0):
        sheet.refuse(row, column, "leaves a place between two LEDs that no light reaches")
    luminance = sheet.values / sheet.values.max()
    return EdgeSpread(np.linspace(0, 1, rows), np.arange(columns) / 4, luminance)
