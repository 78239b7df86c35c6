"""Reads a table of numbers from a CSV file, as spreadsheets and people write such files.

The reader detects the delimiter and the locale, and skips titles and labels. It refuses whatever it
could misread, since a wrong table would give a wrong picture with no other warning.
"""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain, islice
from pathlib import Path
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...formats import Floats
from .numerals import AMBIGUOUS, PLAIN, Numeral, read_numeral
from .rows import Cell, Rows
from .scales import stated_scale
from .text import read_text

# What programs write in place of a missing number. Such a cell is bad data, and never a label.
_MISSING = re.compile(r"[+-]?(nan|inf\w*)|#?n/a|na|null|none|#[\w/]+[!?]|###+", re.IGNORECASE)
# What people and programs write at a place that has no LED, if they do not leave it blank.
_NOTHING = re.compile(r"[-\u2013\u2014]+|x|n[./]?c\.?|n/?a|nan|none|null", re.IGNORECASE)
# Maps the Unicode minus and full-width characters to ASCII, and removes zero-width characters.
_AS_ASCII = {0x2212: "-", 0x200B: "", 0xFEFF: ""} | {
    wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)
}

# What ends a cell beside a single column: any delimiter but a decimal comma, or a comment.
_BESIDE_A_COLUMN = re.compile(r"[;\t|]|(?<!\d),|,(?!\d)|(?<=\s)#.*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """The numbers of a CSV file, with their positions in the file for error messages.

    `lines` has the line number of each row of `values`, and `first_column` is the file's column of
    the first value. Both count from 1.
    """

    path: Path
    values: Floats
    lines: tuple[int, ...]
    first_column: int = 1
    header: tuple[str, ...] = ()
    opening: tuple[str, ...] = ()
    """The file's lines up to and including the first row of numbers, where units are named."""

    def refuse(self, row: int, column: int, cause: str) -> NoReturn:
        """Raise an `InputError` that names the cell `values[row, column]`, and gives its value."""
        place = f"line {self.lines[row]}, column {self.first_column + column}"
        raise InputError(f"{self.path}: {place}: {self.values[row, column]:g} {cause}")

    def require(self, good: NDArray[np.bool_], cause: str) -> None:
        """Refuse the first cell for which `good` is false."""
        for row, column in np.argwhere(~good):
            self.refuse(row, column, cause)

    def require_linear(self, names_codes: bool = False) -> None:
        """Refuse a table whose heading names a scale such as dB, stops or L*.

        With `names_codes`, its title or first column may name an encoding such as sRGB.
        """
        if found := stated_scale(self.opening, names_codes):
            raise InputError(f"{self.path}: line {found[0]}: {found[1]}")

    def require_range(self, low: float, high: float) -> None:
        inside = (self.values >= low) & (self.values <= high)
        self.require(inside, f"is out of range; allowed: {low:g} to {high:g}")

    def require_shape(self, rows: int | None, columns: int | None, meaning: str) -> None:
        """Refuse a table of any other shape. None allows any number of rows or columns.

        `meaning` tells the user what the table should hold.
        """
        found = self.values.shape
        if found != (rows or found[0], columns or found[1]):
            raise InputError(
                f"{self.path}: lines {self.lines[0]} to {self.lines[-1]} hold {found[0]} rows of "
                f"{found[1]} numbers; expected {rows or 'any number of'} rows of "
                f"{columns or 'equal length'}: {meaning}"
            )

    def with_cells(self, needed: NDArray[np.bool_], meaning: str) -> "Sheet":
        """This table in the shape of `needed`. Refuses it unless each needed cell has a number.

        Other cells may be empty, and are then NaN. The reader cannot see wholly empty rows, or such
        columns at either side, so they are put back here.
        """
        (height, width), used = needed.shape, np.flatnonzero(needed.any(axis=0))
        rows, columns = np.flatnonzero(needed.any(axis=1)), np.arange(used[0], used[-1] + 1)
        rows = rows if len(rows) == self.values.shape[0] else np.arange(height)
        columns = columns if len(columns) == self.values.shape[1] else np.arange(width)
        if self.values.shape != (len(rows), len(columns)):
            self.require_shape(height, width, meaning)
        values, lines = np.full(needed.shape, np.nan), np.zeros(height, int)
        values[np.ix_(rows, columns)], lines[rows] = self.values, self.lines
        first_column = self.first_column - int(columns[0])
        for row, column in np.argwhere(needed & np.isnan(values)):
            raise InputError(
                f"{self.path}: line {lines[row]}, column {first_column + column}: the cell has no "
                "number, but backlight.absent has an LED at this place"
            )
        return replace(self, values=values, lines=tuple(lines.tolist()), first_column=first_column)


def read_sheet(path: Path, counts: bool = False, gaps: bool = False) -> Sheet:
    """Read the numbers of a CSV file.

    These are skipped: titles and a header above the numbers, labels and notes beside them, comment
    lines and empty rows. Anything else that is not a number, or could be misread, is refused.

    A first row or column that runs 1, 2, 3 may be refused as suspected numbering. Pass
    `counts=True` for a table whose real values can run like that, such as channel numbers.

    With `gaps`, a cell may be empty or hold a mark such as `-` or `NC`, and is then NaN.
    """
    text = read_text(path).translate(_AS_ASCII)
    rows = Rows(_split(path, text, gaps))
    top, left, right = _find_numbers(path, rows)

    def cells() -> Iterator[str]:
        return filter(None, chain.from_iterable(row[left:right] for row in rows.onwards(top)))

    forms = (cell for cell in rows.samples(top, left, right) if cell.text or not gaps)
    samples = [_checked(path, rows, cell) for cell in forms]
    group, decimal = _separators(samples)
    values = np.full((len(rows) - top, right - left), np.nan)
    filled = _filled(rows, top, left, right) if gaps else np.ones(values.shape, bool)
    values[filled] = _values(cells(), samples, "".join(group - decimal))
    overflows = np.argwhere(filled & ~np.isfinite(values))
    for row, column in (overflows[:1] + np.array([top, left])).tolist():
        _checked(path, rows, Cell(row, column, rows[row][column]))
    values.setflags(write=False)
    header = tuple(rows[top - 1][left:right]) if top else ()
    lines = tuple(rows.lines[top:])
    opening = tuple(text.split("\n", lines[0])[: lines[0]])
    sheet = Sheet(path, values, lines, left + 1, header, opening)
    if not counts:
        _refuse_numbering(sheet, rows[top][left:right], rows.column(left, top))
    if cell := _left_open(samples, cells(), group, decimal):
        whole = cell.text[:-4] + cell.text[-3:]
        cause = f"write {whole} or {cell.text}0 in place of {cell.text}"
        cause = f"may be {whole} with a thousands separator; {cause}"
        sheet.refuse(cell.row - top, cell.column - left, cause)
    return sheet


def read_column(path: Path, unit: str) -> Sheet:
    """Read a file of one number to a line. The numbers are under 1,000, and may end in `unit`.

    That settles what `read_sheet` must leave open: in 16,667 and 16.667 the mark is a decimal one.
    Titles above the numbers, labels and notes beside them, comments and empty lines are skipped.
    """
    values, lines, first_title, suspect = list[float](), list[int](), "", ""
    for line, text in enumerate(_lines(read_text(path).translate(_AS_ASCII)), 1):
        cells = (cell.strip(' "') for cell in _BESIDE_A_COLUMN.split(text))
        if not (filled := [cell.removesuffix(unit).strip() or cell for cell in cells if cell]):
            continue
        numbers = [cell for cell in filled if _looks_numeric(cell)]
        value = _number(numbers[0]) if len(numbers) == 1 and "%" not in numbers[0] else None
        if value is not None:
            if suspect and not values:
                raise InputError(f"{path}: {suspect}; if it is a title, begin it with #")
            values.append(value)
            lines.append(line)
            continue
        several = len(PLAIN.findall(" ".join(numbers))) > 1
        cause = "is not one number; write one to a line" if several else "is not a number"
        refusal = f"line {line}: {text.strip()[:40]!r} {cause}"
        if values or not all(map(_is_title, filled)):
            raise InputError(f"{path}: {refusal}")
        # Straight above the numbers, `about 7` is more likely one of them than their title.
        suspect = refusal if _number(filled[-1].split()[-1]) is not None else ""
        first_title = first_title or f"{refusal}, and none follows"
    if not values:
        raise InputError(f"{path}: {first_title or 'line 1: the file holds no numbers'}")
    return Sheet(path, np.array(values)[:, None], tuple(lines))


def _is_title(cell: str) -> bool:
    """Whether a cell is words, such as `144 Hz sweep`, rather than a mistyped or missing number."""
    worded = re.search(r"[^\W\d]{3}", cell) and not _MISSING.fullmatch(cell)
    return bool(worded) or not _looks_numeric(cell)


def _checked(path: Path, rows: Rows, cell: Cell) -> Cell:
    """Return a cell, or refuse it if it is not a number."""
    if _number(cell.text) is None:
        cause = f"{cell.text[:40]!r} is not a number" if cell.text else "the cell is empty"
        raise InputError(f"{path}: line {rows.lines[cell.row]}, column {cell.column + 1}: {cause}")
    return cell


def _filled(rows: Rows, top: int, left: int, right: int) -> NDArray[np.bool_]:
    """Whether each cell of a part of the table holds anything."""
    return np.array([(row + [""] * right)[left:right] for row in rows.onwards(top)]) != ""


def _values(cells: Iterator[str], samples: list[Cell], thousands: str) -> Floats:
    """Convert cells that have the forms of `samples`. A number that overflows is not finite."""
    if not thousands and all(PLAIN.fullmatch(cell.text) for cell in samples):
        return np.fromiter((float(cell.replace(",", ".")) for cell in cells), float)
    return np.fromiter(map(lru_cache(1 << 16)(partial(_number, group=thousands)), cells), float)


def _lines(text: str) -> Iterator[str]:
    """The text's lines, with comments left empty."""
    for match in re.finditer(r"^(?!\Z).*", text, re.MULTILINE):
        yield "" if "#" in (line := match[0]) and _is_comment(line.lstrip()) else line


def _split(path: Path, text: str, gaps: bool) -> Iterator[tuple[int, list[str]]]:
    """Detect the delimiter, and yield each row that is not empty, with its line number."""
    # The delimiter is taken from the last rows, because a title may hold any punctuation. The comma
    # is tried late, because beside another delimiter it is a decimal comma.
    last = deque(filter(re.compile(r"\d").search, _lines(text)), 2)
    tail = "\n".join(line.strip() for line in last)
    delimiter = next((mark for mark in ";\t|, " if mark in tail), ",")
    if delimiter == "," and _are_grouped_between_spaces(tail):
        delimiter = " "
    lines = map(str.strip, _lines(text)) if delimiter == " " else _lines(text)
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if gaps:
                cells = ["" if _NOTHING.fullmatch(cell) else cell for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None


def _are_grouped_between_spaces(text: str) -> bool:
    """Whether spaces separate the cells and commas are part of the numbers, as in `0 1,250.5`."""
    words = text.split()
    numerals = [numeral for numeral in map(_numeral, words) if numeral]
    all_numbers = len(numerals) == len(words) and not any(word != word.strip(",") for word in words)
    return " " in text and all_numbers and any(each.group and each.decimal for each in numerals)


def _find_numbers(path: Path, rows: Rows) -> tuple[int, int, int]:
    """Locate the table: return its first row, its first column, and the column after its last.

    A mistyped number counts as part of the table, so that it is refused rather than skipped.
    """
    top = next((n for n, row in enumerate(rows.onwards(0)) if _is_data(row)), None)
    if top is None:
        raise InputError(f"{path}: holds no row of numbers")
    while top and _is_damaged_data(rows[top - 1], rows[top]):
        top -= 1
    columns = {n for row in rows.of_each_form(top) for n in _outermost_numbers(rows[row])}
    left, right = min(columns), max(columns) + 1

    # A table may have numbered or labelled rows and columns. Its top left corner, which is then
    # empty or a label, shows that they are not data.
    first, side = rows[top], rows.column(left, top + 1)
    if _is_numbering(first[left + 1 :]) and not _looks_numeric(first[left]) and _is_numbering(side):
        return top + 1, left + 1, right
    if left and not first[left - 1] and len(rows) > top + 1 and all(rows.column(left - 1, top + 1)):
        return top + 1, left, right
    header = rows[top - 1] if top else []
    if 1 < right - left == len(header) - left and not header[left]:
        return top, left + _is_numbering(rows.column(left, top)), right
    return top, left, right


def _outermost_numbers(cells: list[str]) -> Iterator[int]:
    """The first and the last column of a row that look like numbers, if any does."""
    for order in (range(len(cells)), reversed(range(len(cells)))):
        yield from islice((n for n in order if _looks_numeric(cells[n])), 1)


def _refuse_numbering(sheet: Sheet, row: list[str], column: Iterable[str]) -> None:
    """Refuse a first row or column that runs 1, 2, 3 while the other values look different."""
    height, width = sheet.values.shape
    if width < 3:  # a radial PSF may well have the distances 0, 1, 2, 3
        return
    for name, first, count, rest in (
        ("column numbers in this line", row, width, sheet.values[1:]),
        ("row numbers in this column", column, height, sheet.values[:, 1:]),
    ):
        numbered = count >= 3 and _is_numbering(first)
        if numbered and not ((rest % 1 == 0) & (abs(rest) <= 2 * count)).all():
            cause = f"delete them, or if they are values write {row[0]}.0"
            sheet.refuse(0, 0, f"seems to begin {name}; {cause}")


def _separators(samples: list[Cell]) -> tuple[set[str], set[str]]:
    """Return the thousands separators and the decimal marks that unambiguous cells use."""
    unambiguous = [cell.text for cell in samples if not AMBIGUOUS.fullmatch(cell.text)]
    numerals = [numeral for numeral in map(_numeral, unambiguous) if numeral]
    group, decimal = {one.group for one in numerals}, {one.decimal for one in numerals}
    if not decimal - {""}:  # if one mark groups thousands, the other is the decimal mark
        decimal = {other for mark, other in (".,", ",.") if mark in group}
    return group - {""}, decimal - {""}


def _left_open(
    samples: list[Cell], cells: Iterator[str], group: set[str], decimal: set[str]
) -> Cell | None:
    """Find a cell such as 1,250 or 1.250 whose meaning the other cells leave open.

    If the other cells show no decimal mark and are all under 10, the mark is taken to be decimal.
    """
    ambiguous = (cell for cell in samples if AMBIGUOUS.fullmatch(cell.text))
    found = next((cell for cell in ambiguous if cell.text[-4] not in group ^ decimal), None)
    others = (cell for cell in cells if not AMBIGUOUS.fullmatch(cell))
    if found and not decimal and all(abs(_number(cell) or 0) < 10 for cell in others):
        return None
    return found


def _is_comment(line: str) -> bool:
    """Whether a line begins with #, other than as a spreadsheet's error such as #REF! or ######."""
    return line.startswith("#") and not re.match(r"#([A-Z/0]+[!?]|N/A|#+[;,\t][-\d#])", line)


def _is_data(cells: list[str]) -> bool:
    """Whether a row begins with a number, or consists mostly of numbers."""
    filled = [cell for cell in cells if cell]
    numbers = sum(_number(cell) is not None for cell in filled)
    return 2 * numbers > len(filled) or _number(filled[0]) is not None


def _is_damaged_data(cells: list[str], below: list[str]) -> bool:
    """Whether a row with few numbers is a damaged row of the table below, rather than a header."""
    hints = (_number(cell) is not None or _MISSING.fullmatch(cell) for cell in cells)
    return len(cells) == len(below) and any(hints)


def _looks_numeric(cell: str) -> bool:
    """Whether a cell was meant as a number, rather than as a label or a note."""
    return bool(PLAIN.match(cell.lstrip("'").strip()) or _MISSING.fullmatch(cell))


def _is_numbering(cells: Iterable[str]) -> bool:
    """Whether the cells run 0, 1, 2 or 1, 2, 3, and so on."""
    cells = iter(cells)
    start = list(islice(cells, 2))
    if start not in (["0", "1"], ["1", "2"]):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(start[1]) + 1))


def _numeral(cell: str, group: str = "") -> Numeral | None:
    """Parse a cell, ignoring the apostrophe with which a spreadsheet marks a number as text."""
    return read_numeral(cell.removeprefix("'"), group)


def _number(cell: str, group: str = "") -> float | None:
    numeral = _numeral(cell, group)
    return numeral.value if numeral else None
