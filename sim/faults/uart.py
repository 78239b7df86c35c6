"""Builds the UART's packets, and converts between bytes and the levels on the wire."""

import struct
from binascii import crc_hqx

import numpy as np

from ...spec.bus.host import INDEX_BITS
from ...spec.formats import Ints
from ...spec.register_map import WORD_BITS, Status

_FRAME_BITS = 10
"""Each byte is sent as a start bit, eight data bits and a stop bit."""


def _with_crc(body: bytes) -> bytes:
    return body + crc_hqx(body, 0xFFFF).to_bytes(2)


def request(tag: int, word: int, data: int | None = None, index: int = 0) -> bytes:
    """Return a request that writes `data` to a register, or reads it if `data` is None."""
    header = ((data is not None) << WORD_BITS | word) << INDEX_BITS | index
    return _with_crc(struct.pack(">BII", tag, header, data or 0))


def reply(tag: int, data: int, status: int = Status.DONE) -> bytes:
    """Return the reply that the controller should send."""
    return _with_crc(struct.pack(">BBI", tag, status, data))


def transmit(packet: bytes, bit_clocks: int) -> Ints:
    """Return the level on the wire in each clock while `packet` is sent."""
    frames = np.array(list(packet))[:, None] << 1 | 1 << _FRAME_BITS - 1
    return (frames >> np.arange(_FRAME_BITS) & 1).repeat(bit_clocks)


def receive(levels: Ints, bit_clocks: int) -> bytes:
    """Decode the bytes from the level in each clock, sampling each bit at its centre."""
    packet, next_start = bytearray(), 0
    bit_centres = bit_clocks // 2 + bit_clocks * np.arange(1, _FRAME_BITS)
    for start in np.flatnonzero(np.diff(levels) < 0) + 1:
        if next_start <= start < len(levels) - bit_centres[-1]:
            packet.append(levels[start + bit_centres[:-1]] @ (1 << np.arange(8)))
            next_start = start + bit_centres[-1]
    return bytes(packet)
