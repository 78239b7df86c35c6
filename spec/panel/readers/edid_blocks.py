"""Splits an EDID into its blocks, and those into their descriptors and data blocks."""

from collections.abc import Iterator

HEADER = bytes.fromhex("00ffffffffffff00")
BLOCK_BYTES, DESCRIPTOR_BYTES = 128, 18
_CTA_TAG, DISPLAYID_TAG = 0x02, 0x70
_EXTENDED_TAG = 7
_EXTENSION_COUNT = 0x78
"""The extended tag of HDMI's HF-EEODB."""


def stated_blocks(data: bytes) -> int:
    """The number of blocks that an EDID says it has.

    Some HDMI sources fail on more than one extension. A display then states 1 in its base block,
    and the true number in an HF-EEODB, which must be the first data block of that extension.
    """
    first = next(cta_data_blocks(data[BLOCK_BYTES : 2 * BLOCK_BYTES]), b"")
    if data[126] and len(first) >= 3 and has_extended_tag(first, _EXTENSION_COUNT):
        return 1 + max(first[2], 1)
    return 1 + data[126]


def split_blocks(data: bytes) -> list[bytes]:
    """Split an EDID into its base block and as many of its extensions as the file holds."""
    count = min(stated_blocks(data), len(data) // BLOCK_BYTES)
    return [data[n * BLOCK_BYTES :][:BLOCK_BYTES] for n in range(count)]


def descriptor_bytes(block: bytes) -> bytes:
    if block.startswith(HEADER):
        return block[54:126]
    return block[block[2] : -1] if block[0] == _CTA_TAG and block[2] >= 4 else b""


def cta_data_blocks(block: bytes) -> Iterator[bytes]:
    """Yield the data blocks of a CTA-861 extension, each with its tag. Other blocks have none."""
    has_some = len(block) > 4 and block[0] == _CTA_TAG and block[1] >= 3
    remaining = block[4 : block[2]] if has_some else b""
    while remaining:
        size = 1 + (remaining[0] & 31)
        yield remaining[:size]
        remaining = remaining[size:]


def has_extended_tag(data: bytes, tag: int) -> bool:
    return len(data) >= 2 and (data[0] >> 5, data[1]) == (_EXTENDED_TAG, tag)


def records(data: bytes, size: int) -> list[bytes]:
    """Split `data` into records of `size` bytes, and drop an incomplete one at the end."""
    return [data[start : start + size] for start in range(0, len(data) - size + 1, size)]


def displayid_data_blocks(block: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Yield the tag, the revision and the payload of each data block of a DisplayID extension."""
    remaining = block[5:-1][: block[2]] if block[0] == DISPLAYID_TAG else b""
    while len(remaining) >= 3:
        tag, revision, length = remaining[:3]
        yield tag, revision, remaining[3:][:length]
        remaining = remaining[3 + length :]
