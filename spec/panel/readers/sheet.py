"""A rectangle of numbers from a CSV file, as spreadsheets and people write them."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...formats import Floats
from .numerals import AMBIGUOUS, PLAIN, Numeral, read_numeral
from .text import read_text

# What programs write where they have no number. It is a fault in the data, never a label.
_MISSING = re.compile(r"[+-]?(nan|inf\w*)|#?n/a|na|null|none|#[\w/]+[!?]|###+", re.IGNORECASE)
_AS_ASCII = {0x2212: "-", 0x200B: "", 0xFEFF: ""} | {
    wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)
}


class _Row(NamedTuple):
    line: int
    cells: list[str]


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


def read_sheet(path: Path, counts: bool = False) -> Sheet:
    """Read the numbers of a CSV file.

    Titles and a header above the numbers, labels and notes beside them, comment lines and empty
    rows are passed over. Anything else that is not a number, or could be misread, is refused.
    `counts` says that values may well run 1, 2, 3, as the numbers of rows and columns do.
    """
    rows = _split(path, read_text(path).translate(_AS_ASCII))
    top, left, right = _find_numbers(path, rows)
    cells = []
    for line, row in rows[top:]:
        cells.append((row + [""] * right)[left:right])
        for column, cell in enumerate(cells[-1], left + 1):
            if _number(cell) is None:
                cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
                raise InputError(f"{path}: line {line}, column {column}: {cause}")
    group, decimal = _marks(cells)
    thousands = "".join(group - decimal)
    values = np.array([[_number(cell, thousands) for cell in row] for row in cells])
    values.setflags(write=False)
    header = tuple(rows[top - 1].cells[left:right]) if top else ()
    sheet = Sheet(path, values, tuple(row.line for row in rows[top:]), left + 1, header)
    if not counts:
        _refuse_numbering(sheet, cells)
    _refuse_grouping(sheet, cells, group, decimal)
    return sheet


def _split(path: Path, text: str) -> list[_Row]:
    """Every row that holds anything."""
    lines = ["" if _is_comment(line.lstrip()) else line for line in text.split("\n")]
    # The last rows are numbers, whereas a title may hold any punctuation. A comma comes late in
    # the order because beside another separator it is a decimal comma.
    tail = "\n".join([line.strip() for line in lines if re.search(r"\d", line)][-2:])
    delimiter = next((mark for mark in ";\t|, " if mark in tail), ",")
    if delimiter == "," and _are_grouped_between_spaces(tail):
        delimiter = " "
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
                rows.append(_Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    return rows


def _are_grouped_between_spaces(text: str) -> bool:
    """As in `0 1,250.5`, which commas cannot separate."""
    words = text.split()
    numerals = [numeral for numeral in map(_numeral, words) if numeral]
    whole = len(numerals) == len(words) and not any(word != word.strip(",") for word in words)
    return " " in text and whole and any(one.group and one.decimal for one in numerals)


def _find_numbers(path: Path, rows: list[_Row]) -> tuple[int, int, int]:
    """The first row, the first column and the end of the columns that should be numbers.

    A mistyped number counts as one, so that it is refused and not passed over.
    """
    top = next((n for n, row in enumerate(rows) if _is_data(row.cells)), None)
    if top is None:
        raise InputError(f"{path}: holds no row of numbers")
    while top and _is_spoilt_data(rows[top - 1].cells, rows[top].cells):
        top -= 1
    columns = {n for row in rows[top:] for n, cell in enumerate(row.cells) if _is_figure(cell)}
    left, right = min(columns), max(columns) + 1

    # A table with numbered rows or columns shows that by what stands in its top left corner.
    first, *rest = (row.cells for row in rows[top:])
    side = [cells[left] if left < len(cells) else "" for cells in rest]
    if _counts(first[left + 1 :]) and not _is_figure(first[left]) and _counts(side):
        return top + 1, left + 1, right
    if left and not first[left - 1] and rest and all(any(cells[left - 1 : left]) for cells in rest):
        return top + 1, left, right
    header = rows[top - 1].cells if top else []
    if 1 < right - left == len(header) - left and not header[left]:
        return top, left + _counts([*first[left : left + 1], *side]), right
    return top, left, right


def _refuse_numbering(sheet: Sheet, cells: list[list[str]]) -> None:
    """Refuse a first row or column of 1, 2, 3 beside values of another kind."""
    if sheet.values.shape[1] < 3:  # a spread may well begin 0,1 and go on at distances 1, 2, 3
        return
    for name, first, rest in (
        ("column numbers in this line", cells[0], sheet.values[1:]),
        ("row numbers in this column", [row[0] for row in cells], sheet.values[:, 1:]),
    ):
        alike = (rest % 1 == 0) & (abs(rest) <= 2 * len(first))
        if len(first) >= 3 and _counts(first) and not alike.all():
            cause = f"delete them, or if they are values write {first[0]}.0"
            sheet.refuse(0, 0, f"seems to begin {name}; {cause}")


def _marks(cells: list[list[str]]) -> tuple[set[str], set[str]]:
    """The marks that are seen to group thousands, and those that are seen to be decimal."""
    clear = {cell for row in cells for cell in row if not AMBIGUOUS.fullmatch(cell)}
    numerals = [numeral for numeral in map(_numeral, clear) if numeral]
    group, decimal = {one.group for one in numerals}, {one.decimal for one in numerals}
    if not decimal - {""}:  # where one mark groups, the other is the decimal one
        decimal = {other for mark, other in (".,", ",.") if mark in group}
    return group - {""}, decimal - {""}


def _refuse_grouping(
    sheet: Sheet, cells: list[list[str]], group: set[str], decimal: set[str]
) -> None:
    """Refuse 1,250 or 1.250 if no other cell tells its mark and something suggests thousands."""
    others = (cell for row in cells for cell in row if not AMBIGUOUS.fullmatch(cell))
    if not decimal and all(abs(_number(cell) or 0) < 10 for cell in others):
        return
    for row, texts in enumerate(cells):
        for column, text in enumerate(texts):
            if AMBIGUOUS.fullmatch(text) and text[-4] not in group ^ decimal:
                whole = text[:-4] + text[-3:]
                cause = f"write {whole} or {text}0 in place of {text}"
                sheet.refuse(row, column, f"may be {whole} with a thousands separator; {cause}")


def _is_comment(line: str) -> bool:
    """A line that begins with #, unless that is a spreadsheet's #REF! or ###### among numbers."""
    return line.startswith("#") and not re.match(r"#([A-Z/0]+[!?]|N/A|#+[;,\t][-\d#])", line)


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    numbers = sum(_number(cell) is not None for cell in filled)
    return 2 * numbers > len(filled) or _number(filled[0]) is not None


def _is_spoilt_data(cells: list[str], below: list[str]) -> bool:
    """Whether a row that is mostly not numbers still belongs to the row of numbers below it."""
    hints = (_number(cell) is not None or _MISSING.fullmatch(cell) for cell in cells)
    return len(cells) == len(below) and any(hints)


def _is_figure(cell: str) -> bool:
    """Whether a cell is meant as a number, and not as a label or a note."""
    return bool(PLAIN.match(cell.lstrip("'").strip()) or _MISSING.fullmatch(cell))


def _counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    numerals = [str(n) for n in range(len(cells) + 1)]
    return len(cells) > 1 and cells in (numerals[1:], numerals[:-1])


def _numeral(cell: str, group: str = "") -> Numeral | None:
    return read_numeral(cell.removeprefix("'"), group)


def _number(cell: str, group: str = "") -> float | None:
    numeral = _numeral(cell, group)
    return numeral.value if numeral else None
