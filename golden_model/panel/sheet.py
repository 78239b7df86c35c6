"""A rectangle of numbers from a CSV file, as spreadsheets and people write them."""

import csv
import io
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..formats import Floats
from .text import read_text

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Sheet:
    """The numbers of a CSV file, and where in the file each one stands."""

    path: Path
    values: Floats
    lines: tuple[int, ...]
    first_column: int = 1
    header: tuple[str, ...] = ()

    def refuse(self, row: int, column: int, cause: str) -> NoReturn:
        """Stop with a message that names the cell `values[row, column]`."""
        place = f"line {self.lines[row]}, column {self.first_column + column}"
        raise InputError(f"{self.path}: {place}: {self.values[row, column]:g} {cause}")

    def require(self, good: NDArray[np.bool_], cause: str) -> None:
        """Refuse the first cell at which `good` is false."""
        for row, column in np.argwhere(~good):
            self.refuse(row, column, cause)

    def require_range(self, low: float, high: float) -> None:
        inside = (self.values >= low) & (self.values <= high)
        self.require(inside, f"is out of range; allowed: {low:g} to {high:g}")

    def require_shape(self, rows: int | None, columns: int | None, meaning: str) -> None:
        """Refuse another shape. `None` allows any count; `meaning` says what is expected."""
        found = self.values.shape
        if found != (rows or found[0], columns or found[1]):
            raise InputError(
                f"{self.path}: lines {self.lines[0]} to {self.lines[-1]} hold {found[0]} rows of "
                f"{found[1]} numbers; expected {rows or 'any number of'} rows of "
                f"{columns or 'equal length'}: {meaning}"
            )


def read_sheet(path: Path) -> Sheet:
    """Read the numbers of a CSV file.

    Titles and a header above the numbers, a column of row labels, comment lines and empty rows
    are passed over. Anything else that is not a number is refused.
    """
    text = unicodedata.normalize("NFKC", read_text(path))
    text = text.translate({0x2212: "-", 0x200B: None, 0xFEFF: None})
    rows = _split(path, text)
    start = next((n for n, (_, cells) in enumerate(rows) if _is_data(cells)), None)
    if start is None:
        raise InputError(f"{path}: holds no row of numbers")
    body = rows[start:]
    skip = 0
    while not any(_number(cells[skip]) is not None for _, cells in body if len(cells) > skip):
        skip += 1

    width = max(len(cells) for _, cells in body)
    values = np.empty((len(body), width - skip))
    for row, (line, cells) in enumerate(body):
        for column, cell in enumerate((cells + [""] * width)[skip:width]):
            value = _number(cell)
            if value is None:
                cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                raise InputError(f"{path}: line {line}, column {skip + column + 1}: {cause}")
            values[row, column] = value
    values.setflags(write=False)
    header = tuple(rows[start - 1][1][skip:]) if start else ()
    return Sheet(path, values, tuple(line for line, _ in body), skip + 1, header)


def _split(path: Path, text: str) -> list[_Row]:
    """Line number and cells of every row that holds anything."""
    lines = ["" if line.lstrip().startswith("#") else line for line in text.split("\n")]
    # The last rows are numbers, whereas a title may hold any punctuation. A comma comes late in
    # the order because beside another separator it is a decimal comma.
    tail = "\n".join([line.strip() for line in lines if re.search(r"\d", line)][-2:])
    delimiter = next((mark for mark in ";\t|, " if mark in tail), ",")
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    return rows


def _is_data(cells: list[str]) -> bool:
    """Whether a row is numbers. A mistyped one counts, so that it is refused and not skipped."""
    filled = [cell for cell in cells if cell]
    numbers = sum(_number(cell) is not None for cell in filled)
    return 2 * numbers > len(filled) or _number(filled[0]) is not None


def _number(cell: str) -> float | None:
    digits = cell.removeprefix("'").removesuffix("%").strip()
    if not _NUMBER.fullmatch(digits):
        return None
    value = float(digits.replace(",", "."))
    if not math.isfinite(value):
        return None
    return value / 100 if cell.endswith("%") else value
