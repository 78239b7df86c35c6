"""Formats Markdown tables for the manual, the export and the output of commands."""

from collections.abc import Iterable, Sequence


def table(head: Sequence[str], rows: Iterable[Sequence[object]], *, figures: bool = False) -> str:
    """A Markdown table with the given column headings and rows.

    With `figures`, every column but the first is right-aligned, and the cells are padded so that
    the table also lines up in a terminal.
    """
    lines = [[str(cell).replace("|", "\\|") for cell in row] for row in (head, *rows)]
    rule = "|---" * len(head) + "|\n"
    if figures:
        first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
        lines = [[row[0].ljust(first), *map(str.rjust, row[1:], others)] for row in lines]
        rule = _line(["-" * first, *("-" * (width - 1) + ":" for width in others)])
    return _line(lines[0]) + rule + "".join(map(_line, lines[1:]))


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |\n"
