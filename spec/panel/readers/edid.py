"""Reads the video modes from a display's EDID, which may be a binary file or a hex dump.

Only detailed timings are read: those of the base block, and of CTA-861 and DisplayID extensions.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..mode import Mode
from ..schema import named_file
from .hex_dump import find_dumps
from .text import decode_text, read_bytes

HEADER = bytes.fromhex("00ffffffffffff00")
_BLOCK_BYTES, _DESCRIPTOR_BYTES, _DISPLAYID_TIMING_BYTES = 128, 18, 20
_CTA_TAG, _DISPLAYID_TAG = 0x02, 0x70
_DISPLAYID_KHZ = {0x03: 10, 0x22: 1}
"""The pixel clock's unit in kHz, by the tag of a DisplayID timing block: type I or type VII."""
_POLARITIES = ("low", "high")


@dataclass(frozen=True)
class Edid:
    path: Path
    modes: tuple[Mode, ...]
    """The progressive modes, in the file's order. The first is the display's preferred mode."""


class EdidFile:
    """The kind of a key that names an EDID file."""

    allowed = "the name of an EDID file, binary or a hex dump"

    def parse(self, value: object, folder: Path) -> Edid:
        return read_edid(named_file(value, folder))


def read_edid(path: Path) -> Edid:
    """Read an EDID file. Raises `InputError` if it is damaged or has no usable mode."""
    data = read_bytes(path)
    if not data:
        raise InputError(f"{path}: is empty, as the EDID of a connector with no display is")
    if not data.startswith(HEADER):
        data = _from_text(path, data)
    if defect := _defect(data):
        raise InputError(f"{path}: {defect}")
    modes = [mode for block in _blocks(data) for mode in _modes(block) if mode.is_valid]
    if not modes:
        raise InputError(
            f"{path}: has no progressive detailed timing whose syncs lie within its blanking; "
            "give the data sheet's porches"
        )
    return Edid(path, tuple(dict.fromkeys(modes)))


def _from_text(path: Path, raw: bytes) -> bytes:
    """Extract the EDID's bytes from a hex dump, preferring the longest undamaged interpretation."""
    no_edid = InputError(f"{path}: holds no EDID, which begins with {HEADER.hex(' ').upper()}")
    try:
        text = decode_text(path, raw)
    except InputError:
        raise no_edid from None
    found = [
        min(candidates, key=lambda data: (bool(_defect(data)), -len(data)))
        for candidates in find_dumps(text, HEADER)
    ]
    # The header is a palindrome, so one dump may have been found in both byte orders. Only the
    # right order is free of defects.
    intact = {data[:_BLOCK_BYTES]: data for data in found if not _defect(data)}
    if len(intact) > 1:
        raise InputError(f"{path}: holds the EDIDs of {len(intact)} displays; keep only one")
    if not found:
        raise no_edid
    return next(iter(intact.values()), found[0])


def _blocks(data: bytes) -> list[bytes]:
    """Split an EDID into its base block and as many of its extensions as the file holds."""
    count = min(1 + data[126], len(data) // _BLOCK_BYTES)
    return [data[n * _BLOCK_BYTES :][:_BLOCK_BYTES] for n in range(count)]


def _defect(data: bytes) -> str | None:
    """Say why `data` is not a valid EDID, or return None if it is one."""
    if len(data) < _BLOCK_BYTES or (
        len(data) % _BLOCK_BYTES and len(data) < _BLOCK_BYTES * (1 + data[126])
    ):
        return (
            f"the EDID is cut short after {len(data)} bytes; each of its blocks has {_BLOCK_BYTES}"
        )
    for number, block in enumerate(_blocks(data)):
        if sum(block) % 256:
            return f"block {number} of the EDID fails its checksum; read it from the display again"
    if data[18] != 1:
        return f"the EDID is of version {data[18]}; only version 1 is read"
    return None


def _modes(block: bytes) -> Iterator[Mode]:
    """Yield the detailed timings of one block. An extension of another type has none."""
    if block.startswith(HEADER):
        yield from _descriptors(block[54:126])
    elif block[0] == _CTA_TAG and block[2] >= 4:
        yield from _descriptors(block[block[2] : -1])
    elif block[0] == _DISPLAYID_TAG:
        remaining = block[5:-1][: block[2]]
        while len(remaining) >= 3:
            tag, payload, remaining = (
                remaining[0],
                remaining[3:][: remaining[2]],
                remaining[3 + remaining[2] :],
            )
            if tag in _DISPLAYID_KHZ:
                yield from _displayid_timings(payload, _DISPLAYID_KHZ[tag])


def _records(data: bytes, size: int) -> list[bytes]:
    """Split `data` into records of `size` bytes, and drop an incomplete one at the end."""
    return [data[start : start + size] for start in range(0, len(data) - size + 1, size)]


def _descriptors(data: bytes) -> Iterator[Mode]:
    """Decode detailed timing descriptors, skipping interlaced modes and other descriptors.

    Each figure has its low bits in one byte, and its high bits in a byte shared with other figures.
    """
    for d in _records(data, _DESCRIPTOR_BYTES):
        clock, interlaced = d[0] | d[1] << 8, d[17] >> 7
        if not clock or interlaced:
            continue
        width, h_blank = d[2] | d[4] >> 4 << 8, d[3] | (d[4] & 15) << 8
        height, v_blank = d[5] | d[7] >> 4 << 8, d[6] | (d[7] & 15) << 8
        h_front, h_sync = d[8] | d[11] >> 6 << 8, d[9] | (d[11] >> 4 & 3) << 8
        v_front, v_sync = d[10] >> 4 | (d[11] >> 2 & 3) << 4, d[10] & 15 | (d[11] & 3) << 4
        yield Mode(
            clock / 100,
            *(width, (h_front, h_sync, h_blank - h_front - h_sync)),
            *(height, (v_front, v_sync, v_blank - v_front - v_sync)),
            h_polarity=_POLARITIES[d[17] >> 1 & 1],
            v_polarity=_POLARITIES[d[17] >> 2 & 1],
        )


def _displayid_timings(data: bytes, khz: int) -> Iterator[Mode]:
    """Decode DisplayID timing records, whose pixel clock is in units of `khz`.

    Each figure is stored as its value minus 1. A sync's polarity is the top bit of its front porch.
    """
    for record in _records(data, _DISPLAYID_TIMING_BYTES):
        if record[3] >> 4 & 1:  # interlaced
            continue
        words = struct.unpack("<8H", record[4:])
        width, h_blank, h_front, h_sync, height, v_blank, v_front, v_sync = (
            (word & 0x7FFF) + 1 for word in words
        )
        yield Mode(
            (int.from_bytes(record[:3], "little") + 1) * khz / 1000,
            *(width, (h_front, h_sync, h_blank - h_front - h_sync)),
            *(height, (v_front, v_sync, v_blank - v_front - v_sync)),
            h_polarity=_POLARITIES[words[2] >> 15],
            v_polarity=_POLARITIES[words[6] >> 15],
        )
