"""The detailed timings in an EDID: of its base block, and its CTA-861 and DisplayID extensions."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..mode import Mode
from ..schema import named_file
from .hex_dump import dumped
from .text import decode_text, read_bytes

HEADER = bytes.fromhex("00ffffffffffff00")
_BLOCK, _DESCRIPTOR, _DISPLAYID_TIMING = 128, 18, 20
_CTA, _DISPLAYID = 0x02, 0x70
_DISPLAYID_KHZ = {0x03: 10, 0x22: 1}
"""The unit of the clock in a data block of type I and of type VII."""
_LEVELS = ("low", "high")


@dataclass(frozen=True)
class Edid:
    path: Path
    modes: tuple[Mode, ...]
    """The progressive ones, in the order of the file. The first is the preferred one."""


class EdidFile:
    """The kind of a key that names an EDID."""

    allowed = "the name of an EDID file, binary or a hex dump"

    def parse(self, value: object, folder: Path) -> Edid:
        return read_edid(named_file(value, folder))


def read_edid(path: Path) -> Edid:
    data = read_bytes(path)
    if not data:
        raise InputError(f"{path}: is empty, as the EDID of a connector with no display is")
    if not data.startswith(HEADER):
        data = _from_text(path, data)
    if flaw := _flaw(data):
        raise InputError(f"{path}: {flaw}")
    modes = [mode for block in _blocks(data) for mode in _modes(block) if mode.is_sound]
    if not modes:
        raise InputError(
            f"{path}: has no progressive detailed timing whose syncs lie within its blanking; "
            "give the data sheet's porches"
        )
    return Edid(path, tuple(dict.fromkeys(modes)))


def _from_text(path: Path, raw: bytes) -> bytes:
    no_edid = InputError(f"{path}: holds no EDID, which begins with {HEADER.hex(' ').upper()}")
    try:
        text = decode_text(path, raw)
    except InputError:
        raise no_edid from None
    found = [
        min(readings, key=lambda data: (bool(_flaw(data)), -len(data)))
        for readings in dumped(text, HEADER)
    ]
    # The header reads the same from both ends, so a dump may have been read in both byte orders.
    whole = {data[:_BLOCK]: data for data in found if not _flaw(data)}
    if len(whole) > 1:
        raise InputError(f"{path}: holds the EDIDs of {len(whole)} displays; keep only one")
    if not found:
        raise no_edid
    return next(iter(whole.values()), found[0])


def _blocks(data: bytes) -> list[bytes]:
    """The base block and its extensions, as far as the file has them."""
    count = min(1 + data[126], len(data) // _BLOCK)
    return [data[n * _BLOCK :][:_BLOCK] for n in range(count)]


def _flaw(data: bytes) -> str | None:
    if len(data) < _BLOCK or (len(data) % _BLOCK and len(data) < _BLOCK * (1 + data[126])):
        return f"the EDID is cut short after {len(data)} bytes; each of its blocks has {_BLOCK}"
    for number, block in enumerate(_blocks(data)):
        if sum(block) % 256:
            return f"block {number} of the EDID fails its checksum; read it from the display again"
    if data[18] != 1:
        return f"the EDID is of version {data[18]}; only version 1 is read"
    return None


def _modes(block: bytes) -> Iterator[Mode]:
    if block.startswith(HEADER):
        yield from _descriptors(block[54:126])
    elif block[0] == _CTA and block[2] >= 4:
        yield from _descriptors(block[block[2] : -1])
    elif block[0] == _DISPLAYID:
        rest = block[5:-1][: block[2]]
        while len(rest) >= 3:
            tag, payload, rest = rest[0], rest[3:][: rest[2]], rest[3 + rest[2] :]
            if tag in _DISPLAYID_KHZ:
                yield from _displayid_timings(payload, _DISPLAYID_KHZ[tag])


def _records(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data) - size + 1, size)]


def _descriptors(data: bytes) -> Iterator[Mode]:
    """Each figure has its low bits in a byte of its own, and its high bits in a shared one."""
    for d in _records(data, _DESCRIPTOR):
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
            h_polarity=_LEVELS[d[17] >> 1 & 1],
            v_polarity=_LEVELS[d[17] >> 2 & 1],
        )


def _displayid_timings(data: bytes, khz: int) -> Iterator[Mode]:
    """Each figure is stored less 1, and a sync's polarity is the top bit of its front porch."""
    for record in _records(data, _DISPLAYID_TIMING):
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
            h_polarity=_LEVELS[words[2] >> 15],
            v_polarity=_LEVELS[words[6] >> 15],
        )
