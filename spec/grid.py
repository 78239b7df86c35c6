"""Divides the picture into grids of rectangular cells, such as zones and sub-areas.

The picture's size need not be a multiple of the grid's, so cells may differ in size by a pixel.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .formats import Ints
from .panel import Panel
from .panel.description import MIN_CELL

MAX_SUB_AREAS = 1 << 16


@dataclass(frozen=True)
class Cuts:
    """The division of an axis of `pixels` pixels into `parts` equal parts.

    A pixel belongs to the part that contains its centre. With `offset`, the borders move by half a
    part, which adds one cell and leaves a half-size cell at each end.
    """

    pixels: int
    parts: int
    offset: bool = False

    @property
    def cells(self) -> int:
        return self.parts + self.offset

    @property
    def index(self) -> Ints:
        """For each pixel, the index of its cell."""
        centres = (2 * np.arange(self.pixels) + 1) * self.parts
        return (centres + self.offset * self.pixels) // (2 * self.pixels)

    @property
    def sizes(self) -> Ints:
        """For each cell, its size in pixels."""
        return np.bincount(self.index, minlength=self.cells)

    @property
    def starts(self) -> Ints:
        """For each cell, its first pixel."""
        return np.cumsum(self.sizes) - self.sizes


@dataclass(frozen=True)
class Grid:
    """A division of the picture along both axes. The cells are numbered in raster order."""

    y: Cuts
    x: Cuts

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.cells, self.x.cells

    @property
    def cells(self) -> int:
        return self.y.cells * self.x.cells

    @property
    def areas(self) -> Ints:
        """For each cell, the number of its pixels."""
        return np.outer(self.y.sizes, self.x.sizes)

    def reduce(self, operation: np.ufunc, image: np.ndarray) -> Ints:
        """Reduce each cell of a (height, width) image by `np.add`, `np.maximum` or `np.minimum`."""
        rows = self._reduce_lines(
            operation, image, np.int64 if operation is np.add else image.dtype
        )
        return operation.reduceat(rows, self.x.starts, axis=1).astype(np.int64)

    def count(self, mask: np.ndarray) -> Ints:
        """Count the true pixels in each cell of a boolean image."""
        rows = self._reduce_lines(
            np.add, mask.view(np.uint8), np.min_scalar_type(self.y.sizes.max())
        )
        return np.add.reduceat(rows, self.x.starts, axis=1, dtype=np.int64)

    def _reduce_lines(self, operation: np.ufunc, image: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        """Reduce the lines of each row of cells to one line."""
        if self.y.offset or self.y.pixels % self.y.parts:
            bands = np.split(image, self.y.starts[1:])
            return np.stack([operation.reduce(band, axis=0, dtype=dtype) for band in bands])
        # Rows of equal height can be reduced in a single call.
        return operation.reduce(image.reshape(self.y.parts, -1, *image.shape[1:]), 1, dtype)


def zone_grid(panel: Panel) -> Grid:
    """The grid of backlight zones."""
    return Grid(
        Cuts(panel.lcd.height, panel.backlight.rows), Cuts(panel.lcd.width, panel.backlight.columns)
    )


def sub_area_grid(panel: Panel) -> Grid:
    """The grid of sub-areas: the cells whose brightness is measured and has to be lit.

    By default a zone has 2 x 2 sub-areas, or fewer if they would be too small. An edge-lit panel
    has 36 from the lit edge to the opposite one, because its light changes with depth within a
    zone.
    """
    zones, section, backlight = zone_grid(panel), panel.statistics, panel.backlight

    def divide(
        name: str, requested: int | None, axis: Cuts, spans_light_guide: bool, min_pixels: int
    ) -> Cuts:
        max_parts = axis.pixels // (min_pixels * (1 + section.offset))
        defaults = [count for count in (2 * axis.parts, axis.parts) if count <= max_parts]
        parts = requested or (
            min(36, max_parts) if spans_light_guide or not defaults else defaults[0]
        )
        if not 1 <= parts <= max_parts:
            panel.refuse(
                f"statistics.{name}" if requested else "statistics.offset",
                f"leaves sub-areas under {min_pixels} pixels; allowed: at most {max_parts} {name}",
            )
        return Cuts(axis.pixels, parts, section.offset)

    grid = Grid(
        divide("rows", section.rows, zones.y, backlight.lit_from_end, MIN_CELL),
        divide("columns", section.columns, zones.x, backlight.lit_from_side, panel.narrowest_cell),
    )
    if grid.y.parts * grid.x.parts > MAX_SUB_AREAS:
        key = "statistics.rows" if section.rows else "statistics.columns"
        panel.refuse(key, f"{grid.cells} sub-areas are over the limit of {MAX_SUB_AREAS}")
    return grid
