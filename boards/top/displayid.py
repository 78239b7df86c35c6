"""Generates the DisplayID 1.3 extension of an EDID, which holds further modes.

A CTA-861 extension would oblige the display to show 640 x 480, and its detailed timings have no
room for a long front porch.
"""

import struct
from collections.abc import Sequence

from ...spec.panel.mode import Mode
from ...spec.panel.readers.edid_blocks import DISPLAYID_TAG

MOST_MODES = 3
"""The timings that fit into one block beside the data blocks that every section needs."""

_VERSION, _STANDALONE_DISPLAY = 0x13, 3
_PRODUCT, _PARAMETERS, _TYPE_I, _INTERFACE = 0x00, 0x01, 0x03, 0x0F
_SINGLE_LINK_DVI_1_0_WITH_8_BITS = bytes([0x51, 0x10, 0b10]) + bytes(7)
_NO_GAMMA, _8_BITS = 0xFF, 0x77
_ASPECT_FROM_SIZE, _PREFERRED = 8, 0x80


def displayid_section(
    modes: Sequence[Mode], size_mm: tuple[int, int], manufacturer: str, model_year: int
) -> bytes:
    """The extension block, less its padding and the EDID's checksum. It prefers the first mode."""
    # Product 1 has no serial number, and its name is in the base block.
    product = struct.pack("<3sH4x2Bx", manufacturer.encode(), 1, 0xFF, model_year - 2000)
    timings = b"".join(_timing(mode, _PREFERRED * (mode is modes[0])) for mode in modes)
    pixels = modes[0].width, modes[0].height
    aspect = min(round(100 * max(pixels) / min(pixels)) - 100, 255)
    size = (10 * side for side in size_mm)
    parameters = struct.pack("<4Hx3B", *size, *pixels, _NO_GAMMA, aspect, _8_BITS)
    blocks = b"".join(
        bytes([tag, 0, len(payload)]) + payload
        for tag, payload in (
            (_PRODUCT, product),
            (_PARAMETERS, parameters),
            (_INTERFACE, _SINGLE_LINK_DVI_1_0_WITH_8_BITS),
            (_TYPE_I, timings),
        )
    )
    section = bytes([_VERSION, len(blocks), _STANDALONE_DISPLAY, 0]) + blocks
    return bytes([DISPLAYID_TAG]) + section + bytes([-sum(section) % 256])


def _timing(mode: Mode, flags: int) -> bytes:
    """A type I timing. Each figure is stored less 1, and a front porch holds its sync's level."""
    clock = round(mode.mhz * 100)
    record = (clock - 1).to_bytes(3, "little") + bytes([flags | _ASPECT_FROM_SIZE])
    for size, (front, sync, back), level in (
        (mode.width, mode.across, mode.h_polarity),
        (mode.height, mode.down, mode.v_polarity),
    ):
        marked_front = max(front - 1, 0) | (level == "high") << 15
        record += struct.pack("<4H", size - 1, front + sync + back - 1, marked_front, sync - 1)
    return record
