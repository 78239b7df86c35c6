"""The UART's packets as levels on a wire, and back."""

import struct
from binascii import crc_hqx

import numpy as np

from ...spec.bus.host import INDEX_BITS
from ...spec.formats import Ints
from ...spec.register_map import WORD_BITS, Status

_FRAME_BITS = 10


def _sealed(body: bytes) -> bytes:
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def request(tag: int, word: int, data: int | None = None, index: int = 0) -> bytes:
    """A write of `data`, or without it a read."""
    header = ((data is not None) << WORD_BITS | word) << INDEX_BITS | index
    return _sealed(struct.pack(">BII", tag, header, data or 0))


def reply(tag: int, data: int, status: int = Status.DONE) -> bytes:
    return _sealed(struct.pack(">BBI", tag, status, data))


def transmit(packet: bytes, bit_clocks: int) -> Ints:
    """The line's level in each clock."""
    frames = np.array(list(packet))[:, None] << 1 | 1 << _FRAME_BITS - 1
    return (frames >> np.arange(_FRAME_BITS) & 1).repeat(bit_clocks)


def receive(levels: Ints, bit_clocks: int) -> bytes:
    packet, free = bytearray(), 0
    middles = bit_clocks // 2 + bit_clocks * np.arange(1, _FRAME_BITS)
    for start in np.flatnonzero(np.diff(levels) < 0) + 1:
        if free <= start < len(levels) - middles[-1]:
            packet.append(levels[start + middles[:-1]] @ (1 << np.arange(8)))
            free = start + middles[-1]
    return bytes(packet)
