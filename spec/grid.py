"""Cutting the picture into rectangular cells: zones, sub-areas, regions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from .formats import Ints
from .panel import Panel
from .panel.description import MIN_CELL

MAX_SUB_AREAS = 1 << 16


@dataclass(frozen=True)
class Cuts:
    """`parts` equal parts of an axis of `pixels` pixels.

    A pixel belongs to the part that holds its centre. With `offset`, the cuts move by half a part,
    which leaves a half-size cell at each end and one cell more.
    """

    pixels: int
    parts: int
    offset: bool = False

    @property
    def cells(self) -> int:
        return self.parts + self.offset

    @property
    def index(self) -> Ints:
        """The cell of each pixel."""
        centres = (2 * np.arange(self.pixels) + 1) * self.parts
        return (centres + self.offset * self.pixels) // (2 * self.pixels)

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.index, minlength=self.cells)

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes


@dataclass(frozen=True)
class Grid:
    """Cells in raster order."""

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
        """Pixels in each cell."""
        return np.outer(self.y.sizes, self.x.sizes)

    def reduce(self, operation: np.ufunc, image: np.ndarray) -> Ints:
        """`np.add`, `np.maximum` or `np.minimum` over each cell of a (height, width) image."""
        rows = self._down(operation, image, np.int64 if operation is np.add else image.dtype)
        return operation.reduceat(rows, self.x.starts, axis=1).astype(np.int64)

    def count(self, mask: np.ndarray) -> Ints:
        """The true pixels in each cell of a boolean image."""
        rows = self._down(np.add, mask.view(np.uint8), np.min_scalar_type(self.y.sizes.max()))
        return np.add.reduceat(rows, self.x.starts, axis=1, dtype=np.int64)

    def _down(self, operation: np.ufunc, image: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        """One line for each row of cells."""
        if self.y.offset or self.y.pixels % self.y.parts:
            bands = np.split(image, self.y.starts[1:])
            return np.stack([operation.reduce(band, axis=0, dtype=dtype) for band in bands])
        return operation.reduce(image.reshape(self.y.parts, -1, *image.shape[1:]), 1, dtype)


def zone_grid(panel: Panel) -> Grid:
    return Grid(
        Cuts(panel.lcd.height, panel.backlight.rows), Cuts(panel.lcd.width, panel.backlight.columns)
    )


def sub_area_grid(panel: Panel) -> Grid:
    """The cells that the deciders light. Across an edge-lit panel there are 36, not 4."""
    zones, section, backlight = zone_grid(panel), panel.statistics, panel.backlight

    def cuts(name: str, given: int | None, axis: Cuts, across: bool, least: int) -> Cuts:
        most = axis.pixels // (least * (1 + section.offset))
        usual = [count for count in (2 * axis.parts, axis.parts) if count <= most]
        parts = given or (min(36, most) if across or not usual else usual[0])
        if not 1 <= parts <= most:
            panel.refuse(
                f"statistics.{name}" if given else "statistics.offset",
                f"leaves sub-areas under {least} pixels; allowed: at most {most} {name}",
            )
        return Cuts(axis.pixels, parts, section.offset)

    grid = Grid(
        cuts("rows", section.rows, zones.y, backlight.lit_from_end, MIN_CELL),
        cuts("columns", section.columns, zones.x, backlight.lit_from_side, panel.narrowest_cell),
    )
    if grid.y.parts * grid.x.parts > MAX_SUB_AREAS:
        key = "statistics.rows" if section.rows else "statistics.columns"
        panel.refuse(key, f"{grid.cells} sub-areas are over the limit of {MAX_SUB_AREAS}")
    return grid
