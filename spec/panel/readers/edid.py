"""Reads the video modes from a display's EDID, which may be a binary file or a hex dump.

The detailed timings are those of the base block, and of CTA-861 and DisplayID extensions.
`edid_rates.py` reads the ranges of rates, and the modes that are listed by number.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from ...errors import InputError
from ..mode import Mode
from ..schema import named_file
from .edid_blocks import (
    BLOCK_BYTES,
    DESCRIPTOR_BYTES,
    cta_data_blocks,
    descriptor_bytes,
    displayid_data_blocks,
    has_extended_tag,
    records,
    split_blocks,
    stated_blocks,
)
from .edid_blocks import HEADER as HEADER
from .edid_rates import RateRange, numbered_modes, rate_ranges
from .hex_dump import find_dumps
from .text import decode_text, read_bytes

_DISPLAYID_TIMING_BYTES = 20
_DISPLAYID_KHZ = {0x03: 10, 0x22: 1}
"""The pixel clock's unit in kHz, by the tag of a DisplayID timing block: type I or type VII."""
_PREFERENCES, _TYPE_VII = 0x0D, 0x22
"""The extended tags of CTA-861's VFPDB and T7VTDB."""
_FIRST_DESCRIPTOR, _FIRST_TYPE_VII, _REFERENCES = 129, 145, 16
"""How a VFPDB refers to the first timing of each kind, and to how many it can refer."""
_POLARITIES = ("low", "high")


@dataclass(frozen=True)
class Edid:
    path: Path
    modes: tuple[Mode, ...]
    """The progressive modes: those that the display prefers, then the rest in the file's order."""
    numbered: tuple[Mode, ...] = ()
    """The further modes that it lists only by their CTA-861 numbers."""
    ranges: tuple[RateRange, ...] = ()
    """Its ranges of frame rates, with those of variable refresh first."""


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
    blocks = split_blocks(data)
    modes = [mode for mode in _ranked_modes(blocks) if mode and mode.is_valid]
    if not modes:
        raise InputError(
            f"{path}: has no progressive detailed timing whose syncs lie within its blanking; "
            "give the data sheet's porches"
        )
    numbered = dict.fromkeys(mode for mode in numbered_modes(blocks) if mode not in modes)
    return Edid(path, tuple(dict.fromkeys(modes)), tuple(numbered), rate_ranges(blocks))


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
    intact = {data[:BLOCK_BYTES]: data for data in found if not _defect(data)}
    if len(intact) > 1:
        raise InputError(f"{path}: holds the EDIDs of {len(intact)} displays; keep only one")
    if not found:
        raise no_edid
    return next(iter(intact.values()), found[0])


def _defect(data: bytes) -> str | None:
    """Say why `data` is not a valid EDID, or return None if it is one."""
    if len(data) < BLOCK_BYTES or (
        len(data) % BLOCK_BYTES and len(data) < BLOCK_BYTES * stated_blocks(data)
    ):
        return (
            f"the EDID is cut short after {len(data)} bytes; each of its blocks has {BLOCK_BYTES}"
        )
    for number, block in enumerate(split_blocks(data)):
        if sum(block) % 256:
            return f"block {number} of the EDID fails its checksum; read it from the display again"
    if data[18] != 1:
        return f"the EDID is of version {data[18]}; only version 1 is read"
    return None


def _ranked_modes(blocks: list[bytes]) -> list[Mode | None]:
    """The detailed timings of all blocks, after the preferred ones. An interlaced one is None.

    The base block's first timing is preferred only if no extension names another. Its clock ends at
    655 MHz, so a faster display has to name its own mode in an extension.
    """
    descriptors: list[Mode | None] = []
    type_vii: list[Mode | None] = []
    flagged: list[Mode | None] = []
    modes: list[Mode | None] = []
    references = b""
    for block in blocks:
        descriptors += (own := list(_descriptors(descriptor_bytes(block))))
        modes += own
        for data in cta_data_blocks(block):
            if has_extended_tag(data, _PREFERENCES):
                references += data[2:]
            elif has_extended_tag(data, _TYPE_VII) and len(data) >= 3 + _DISPLAYID_TIMING_BYTES:
                type_vii.append(_displayid_timing(data[3:], khz=1))
                modes.append(type_vii[-1])
        for mode, preferred in _displayid_timings(block):
            modes.append(mode)
            flagged += [mode] * preferred
    named = {
        number: mode
        for first, timings in ((_FIRST_DESCRIPTOR, descriptors), (_FIRST_TYPE_VII, type_vii))
        for number, mode in enumerate(timings[:_REFERENCES], first)
    }
    # A standard format's code may stand for the base block's first timing, so it ends the list.
    listed = [named[number] for number in takewhile(named.__contains__, references)]
    return flagged + listed + modes


def _displayid_timings(block: bytes) -> Iterator[tuple[Mode | None, bool]]:
    """Yield each timing of a DisplayID extension, and whether it is marked as preferred."""
    for tag, revision, payload in displayid_data_blocks(block):
        if tag not in _DISPLAYID_KHZ:
            continue
        # Type VII may have longer records, and from revision 2 its mark means YCbCr 4:2:0 instead.
        extra, marks = (revision >> 4 & 7, revision & 7 < 2) if tag == _TYPE_VII else (0, True)
        for record in records(payload, _DISPLAYID_TIMING_BYTES + extra):
            yield _displayid_timing(record, _DISPLAYID_KHZ[tag]), marks and record[3] >= 0x80


def _descriptors(data: bytes) -> Iterator[Mode | None]:
    """Decode detailed timing descriptors, skipping other descriptors. An interlaced mode is None.

    Each figure has its low bits in one byte, and its high bits in a byte shared with other figures.
    """
    for d in records(data, DESCRIPTOR_BYTES):
        clock, interlaced = d[0] | d[1] << 8, d[17] >> 7
        if not clock:
            continue
        if interlaced:
            yield None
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


def _displayid_timing(record: bytes, khz: int) -> Mode | None:
    """Decode a DisplayID timing record, whose pixel clock is in units of `khz`, unless interlaced.

    Each figure is stored as its value minus 1. A sync's polarity is the top bit of its front porch.
    """
    if record[3] >> 4 & 1:
        return None
    words = struct.unpack_from("<8H", record, 4)
    width, h_blank, h_front, h_sync, height, v_blank, v_front, v_sync = (
        (word & 0x7FFF) + 1 for word in words
    )
    return Mode(
        (int.from_bytes(record[:3], "little") + 1) * khz / 1000,
        *(width, (h_front, h_sync, h_blank - h_front - h_sync)),
        *(height, (v_front, v_sync, v_blank - v_front - v_sync)),
        h_polarity=_POLARITIES[words[2] >> 15],
        v_polarity=_POLARITIES[words[6] >> 15],
    )
