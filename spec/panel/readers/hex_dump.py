"""Recovers bytes from a hex dump, in the layout of any common tool, such as xxd, od or xrandr."""

import re
from collections.abc import Iterator


def find_dumps(text: str, start: bytes) -> Iterator[list[bytes]]:
    """Find each dump in `text` that begins with the bytes `start`, and yield its candidate bytes.

    The first row shows the layout: the size and byte order of the hex groups, the number of words
    before them, and where an ASCII column begins. It does not show whether those leading words are
    a label of the first row alone, or an offset that every row has. Each dump therefore has two
    candidates, and the caller chooses between them by a checksum.
    """
    lines = [line for line in re.sub(r"/\*.*?\*/", "", text).split("\n") if line.strip()]
    for number, line in enumerate(lines):
        ascii_column = re.search(r"\s[|>]?\.{8}", line)
        end = ascii_column.start() if ascii_column else None
        words = _words(line[:end])
        for skipped in range(min(len(words), 12)):
            digits = len(words[skipped])
            for byte_order in (1, -1):
                first = _parse_row(words[skipped:], digits, byte_order)
                if first.startswith(start):
                    rows = [_words(row[:end]) or [row.strip()] for row in lines[number:][:4096]]
                    yield [
                        first + _later_rows(rows, len(first), skip, digits, byte_order)
                        for skip in (skipped, 0)
                    ]


def _words(line: str) -> list[str]:
    """Split a line into lower-case words, without punctuation or `0x` prefixes."""
    return [word.removeprefix("0x") for word in re.findall(r"\w+", line.lower())]


def _parse_row(words: list[str], digits: int, byte_order: int) -> bytes:
    """Decode the leading words that have `digits` hex digits.

    `byte_order` is 1 for big-endian groups, and -1 for little-endian groups.
    """
    row = b""
    for word in words:
        if len(word) != digits or not re.fullmatch(r"(?:[0-9a-f]{2})+", word):
            break
        row += bytes.fromhex(word)[::byte_order]
    return row


def _later_rows(
    rows: list[list[str]], row_bytes: int, skip: int, digits: int, byte_order: int
) -> bytes:
    """Decode the rows after the first, leaving out `skip` words at the start of each.

    hexdump and od print a `*` in place of repeated rows. The next row's offset then gives the
    number of repeats.
    """
    data, row = b"", b""
    for number, words in enumerate(rows[1:], 1):
        if words == ["*"] and number + 1 < len(rows):
            try:
                base = 16 if int(rows[1][0], 16) == row_bytes else 8
                missing = int(rows[number + 1][0], base) - row_bytes - len(data)
            except ValueError:
                break
            data += row * min(missing // row_bytes, len(rows) + 4096)
        elif len(words) == 1 and digits == 2 * row_bytes > len(words[0]):
            # A dump without spaces may end in a shorter row.
            return data + _parse_row(words, len(words[0]), byte_order)
        elif row := _parse_row(words[skip:], digits, byte_order):
            data += row
        else:
            break
    return data
