"""Reads an EDID's ranges of frame rates, and the fixed rates that it lists only by number."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..mode import Blanking, Mode
from .edid_blocks import (
    DESCRIPTOR_BYTES,
    cta_data_blocks,
    descriptor_bytes,
    displayid_data_blocks,
    has_extended_tag,
    records,
)

RANGE_TAG, LIMITS_ONLY, CONTINUOUS = 0xFD, 0x01, 0b1
"""The range-limits descriptor, its kind without a timing formula, and the feature that it needs."""
_ADAPTIVE_SYNC, _DYNAMIC_LIMITS = 0x2B, 0x25
"""The tags of DisplayID's two blocks with a range."""
_VIDEO_TAG, _VENDOR_TAG, _HF_SCDB = 2, 3, 0x79
_HDMI_FORUM, _AMD = bytes.fromhex("d85dc4"), bytes.fromhex("1a0000")

_Family = tuple[tuple[int, int], Blanking, dict[int, tuple[float, int]]]
_FAMILIES: dict[tuple[int, int], _Family] = {
    # The size: the horizontal sync and back porch, the vertical blanking, and for each of CTA-861's
    # numbers, the pixel clock in MHz and the horizontal front porch.
    (1280, 720): (
        (40, 220),
        (5, 5, 20),
        {
            4: (74.25, 110),
            19: (74.25, 440),
            41: (148.5, 440),
            47: (148.5, 110),
            60: (59.4, 1760),
            61: (74.25, 2420),
            62: (74.25, 1760),
            108: (90, 960),
        },
    ),
    (1920, 1080): (
        (44, 148),
        (4, 5, 36),
        {
            16: (148.5, 88),
            31: (148.5, 528),
            32: (74.25, 638),
            33: (74.25, 528),
            34: (74.25, 88),
            63: (297, 88),
            64: (297, 528),
            111: (148.5, 638),
        },
    ),
    (3840, 2160): (
        (88, 296),
        (8, 10, 72),
        {
            93: (297, 1276),
            94: (297, 1056),
            95: (297, 176),
            96: (594, 1056),
            97: (594, 176),
            114: (594, 1276),
            117: (1188, 1056),
            118: (1188, 176),
        },
    ),
}
NUMBERED_MODES = {
    number: Mode(mhz, width, (front, *across), height, down, "high", "high")
    for (width, height), (across, down, modes) in _FAMILIES.items()
    for number, (mhz, front) in modes.items()
}
"""The 16:9 modes of 720p, 1080p and 2160p, by their CTA-861 numbers (VICs)."""


class RateRange(NamedTuple):
    """A range of frame rates, in hertz."""

    lowest: int
    highest: int | None
    """None if the range ends at the rate of whichever mode is used."""
    source: str
    """The part of the EDID that states it."""
    variable: bool
    """Whether it is meant for variable refresh. If not, it may only bound the fixed modes."""

    def __str__(self) -> str:
        return f"{self.lowest} to {self.highest} Hz" if self.highest else f"{self.lowest} Hz and up"


def rate_ranges(blocks: Sequence[bytes]) -> tuple[RateRange, ...]:
    """Every range that is not empty. Blocks made for variable refresh precede the range limits."""
    found = [it for block in blocks for it in (*_cta_ranges(block), *_displayid_ranges(block))]
    found += [it for block in blocks for it in _range_limits(blocks[0], block)]
    usable = (it for it in found if it.lowest and (it.highest is None or it.lowest < it.highest))
    return tuple(sorted(dict.fromkeys(usable), key=lambda it: not it.variable))


def numbered_modes(blocks: Sequence[bytes]) -> Iterator[Mode]:
    """The modes of CTA-861's video data blocks that are in NUMBERED_MODES."""
    for block in blocks:
        for data in cta_data_blocks(block):
            for code in data[1:] if data[0] >> 5 == _VIDEO_TAG else b"":
                # The top bit marks a native mode, but only on the numbers up to 64.
                if mode := NUMBERED_MODES.get(code - 128 if 128 < code <= 192 else code):
                    yield mode


def _range_limits(base: bytes, block: bytes) -> Iterator[RateRange]:
    """DisplayPort takes these for variable refresh only in EDID 1.4's continuous, bare form."""
    is_1_4 = base[19] >= 4
    for d in records(descriptor_bytes(block), DESCRIPTOR_BYTES):
        if d[:4] == bytes([0, 0, 0, RANGE_TAG]):
            offsets = d[4] & 3 if is_1_4 else 0
            variable = is_1_4 and bool(base[24] & CONTINUOUS) and d[10] == LIMITS_ONLY
            lowest, highest = d[5] + 255 * (offsets == 3), d[6] + 255 * (offsets >= 2)
            yield RateRange(lowest, highest, "range limits", variable)


def _cta_ranges(block: bytes) -> Iterator[RateRange]:
    for data in cta_data_blocks(block):
        vendor = data[1:4] if data[0] >> 5 == _VENDOR_TAG else b""
        if (vendor == _HDMI_FORUM or has_extended_tag(data, _HF_SCDB)) and len(data) > 9:
            highest = data[9] >> 6 << 8 | int.from_bytes(data[10:11], "little")
            yield RateRange(data[9] & 63, highest or None, "HDMI Forum block", True)
        elif vendor == _AMD and len(data) > 7:
            yield RateRange(data[6], data[7], "FreeSync block", True)


def _displayid_ranges(block: bytes) -> Iterator[RateRange]:
    for tag, revision, payload in displayid_data_blocks(block):
        if tag == _ADAPTIVE_SYNC:
            for d in records(payload, 6 + (revision >> 4 & 7)):
                yield RateRange(d[2], 1 + d[3] + (d[4] & 3) * 256, "Adaptive-Sync block", True)
        elif tag == _DYNAMIC_LIMITS and len(payload) >= 9:
            highest = payload[7] + (payload[8] & 3) * 256 * bool(revision & 7)
            is_seamless = bool(payload[8] >> 7)
            yield RateRange(payload[6], highest, "DisplayID limits", is_seamless)
