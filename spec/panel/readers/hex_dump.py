"""Getting bytes back from text, in whatever layout a tool has printed them."""

import re
from collections.abc import Iterator


def dumped(text: str, start: bytes) -> Iterator[list[bytes]]:
    """For each place where a dump begins with `start`, the ways in which it can be read.

    The first row shows the layout: the size and byte order of the groups, what stands before them,
    and where a column of characters begins. It does not show whether what stands before them is
    a label, or an offset that every row has. So there are two readings, for a checksum to judge.
    """
    lines = [line for line in re.sub(r"/\*.*?\*/", "", text).split("\n") if line.strip()]
    for number, line in enumerate(lines):
        characters = re.search(r"\s[|>]?\.{8}", line)
        end = characters.start() if characters else None
        words = _words(line[:end])
        for skipped in range(min(len(words), 12)):
            digits = len(words[skipped])
            for step in (1, -1):
                first = _row(words[skipped:], digits, step)
                if first.startswith(start):
                    rows = [_words(row[:end]) or [row.strip()] for row in lines[number:][:4096]]
                    yield [
                        first + _rest(rows, len(first), skip, digits, step) for skip in (skipped, 0)
                    ]


def _words(line: str) -> list[str]:
    return [word.removeprefix("0x") for word in re.findall(r"\w+", line.lower())]


def _row(words: list[str], digits: int, step: int) -> bytes:
    """The leading groups of `digits` hexadecimal digits. With `step` -1 they are little-endian."""
    row = b""
    for word in words:
        if len(word) != digits or not re.fullmatch(r"(?:[0-9a-f]{2})+", word):
            break
        row += bytes.fromhex(word)[::step]
    return row


def _rest(rows: list[list[str]], row_bytes: int, skip: int, digits: int, step: int) -> bytes:
    """The rows after the first. hexdump and od print a `*` for rows that repeat the one before."""
    data, row = b"", b""
    for number, words in enumerate(rows[1:], 1):
        if words == ["*"] and number + 1 < len(rows):
            try:
                base = 16 if int(rows[1][0], 16) == row_bytes else 8
                missing = int(rows[number + 1][0], base) - row_bytes - len(data)
            except ValueError:
                break
            data += row * min(missing // row_bytes, len(rows) + 4096)
        elif len(words) == 1 and digits == 2 * row_bytes > len(words[0]):  # a short, unspaced row
            return data + _row(words, len(words[0]), step)
        elif row := _row(words[skip:], digits, step):
            data += row
        else:
            break
    return data
