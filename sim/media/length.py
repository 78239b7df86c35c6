"""Noticing that a video file was cut short, which FFmpeg takes for its regular end."""

from pathlib import Path
from typing import BinaryIO

_SEGMENT = bytes.fromhex("18538067")


def stated_length(path: Path, container: str) -> int:
    """The bytes that a file has at least, by its own headers. `container` is FFmpeg's name."""
    reader = {"mov": _mp4, "matroska": _matroska, "avi": _avi}.get(container)
    with path.open("rb") as file:
        return reader(file) if reader else 0


def _mp4(file: BinaryIO) -> int:
    """The end of the last box of media data. Some phones append bytes that are not boxes."""
    place = end = 0
    length = file.seek(0, 2)
    while place < length:
        file.seek(place)
        header = file.read(16)
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size
        if size < 8:  # 0 stands for the rest of the file
            break
        place += size
        end = place if header[4:8] == b"mdat" else end
    return end


def _matroska(file: BinaryIO) -> int:
    """The end of the segment. Its size has as many bytes as leading zeros, and one more."""
    before, _, rest = file.read(1024).partition(_SEGMENT)
    width = 9 - int.from_bytes(rest[:1]).bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(rest[:width]) & unknown
    return 0 if size == unknown else len(before) + len(_SEGMENT) + width + size


def _avi(file: BinaryIO) -> int:
    size = int.from_bytes(file.read(8)[4:], "little", signed=True)  # -1 if written to a pipe
    return 8 + size
