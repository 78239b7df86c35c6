"""Detects a truncated video file, which FFmpeg would treat as ending normally."""

from pathlib import Path
from typing import BinaryIO

_SEGMENT = bytes.fromhex("18538067")


def stated_length(path: Path, container: str) -> int:
    """Return the least size in bytes that the file's headers imply, or 0 if it is unknown.

    `container` is FFmpeg's name for the file format.
    """
    reader = {"mov": _mp4, "matroska": _matroska, "avi": _avi}.get(container)
    with path.open("rb") as file:
        return reader(file) if reader else 0


def _mp4(file: BinaryIO) -> int:
    """Return the end of the last `mdat` box. Some phones append bytes that are not boxes."""
    offset = end = 0
    length = file.seek(0, 2)
    while offset < length:
        file.seek(offset)
        header = file.read(16)
        size = int.from_bytes(header[:4])
        size = int.from_bytes(header[8:]) if size == 1 else size
        if size < 8:  # 0 stands for the rest of the file
            break
        offset += size
        end = offset if header[4:8] == b"mdat" else end
    return end


def _matroska(file: BinaryIO) -> int:
    """Return the end of the segment. Its size field has one byte more than its leading zeros."""
    before, _, after = file.read(1024).partition(_SEGMENT)
    width = 9 - int.from_bytes(after[:1]).bit_length()
    unknown = (1 << 7 * width) - 1
    size = int.from_bytes(after[:width]) & unknown
    return 0 if size == unknown else len(before) + len(_SEGMENT) + width + size


def _avi(file: BinaryIO) -> int:
    size = int.from_bytes(file.read(8)[4:], "little", signed=True)  # -1 if written to a pipe
    return 8 + size
