"""Markdown tables."""

from collections.abc import Iterable, Sequence


def table(head: Sequence[str], rows: Iterable[Sequence[object]], *, figures: bool = False) -> str:
    """A table of text, or one of `figures`, which lines up in a terminal too.

    Figures are set to the right, in every column but the first.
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
