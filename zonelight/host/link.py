"""The host's end of the UART protocol. The board's end is in rtl/bus/uart_bridge.py.

A request has a tag, a header, data and a CRC. Its reply has the same tag, a status, data and a CRC.
"""

import struct
from binascii import crc_hqx
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

import serial

from ..spec.bus.host import INDEX_BITS
from ..spec.errors import InputError, ZonelightError
from ..spec.panel import Panel
from ..spec.register_map import WORD_BITS, Status

_REQUEST, _REPLY, _CRC = struct.Struct(">BII"), struct.Struct(">BBI"), struct.Struct(">H")
_WINDOW = 64
"""The most requests that are sent together, so that a USB adapter's latency is paid only once."""

_ATTEMPTS = 5
_REPLY_TIMEOUT_S = 1.0
"""The time to wait for a reply.

It is twice the longest `host.timeout_ms`, so the board has discarded any partial request by then.
"""


class Access(NamedTuple):
    """One register access: a write of `data`, or a read if `data` is None.

    `word` is the register's word address, and `entry` is the index within a table or an array.
    """

    word: int
    entry: int = 0
    data: int | None = None


class Reply(NamedTuple):
    status: Status
    data: int


def encode(tag: int, access: Access) -> bytes:
    """Pack an access into a request."""
    write = access.data is not None
    header = (write << WORD_BITS | access.word) << INDEX_BITS | access.entry
    body = _REQUEST.pack(tag, header, (access.data or 0) % (1 << 32))
    return body + _CRC.pack(crc_hqx(body, 0xFFFF))


def decode(tag: int, packet: bytes) -> Reply | None:
    """Unpack a reply. Return None if it is incomplete, damaged, or answers another tag."""
    if len(packet) != _REPLY.size + _CRC.size or crc_hqx(packet, 0xFFFF):
        return None
    echo, status, data = _REPLY.unpack_from(packet)
    return Reply(Status(status), data) if echo == tag and status in list(Status) else None


class Link:
    """Carries accesses over an open serial port, in order, and repeats any that are lost."""

    def __init__(self, port: Any) -> None:
        self.name, self._port, self._tags = port.name, port, count()

    def exchange(self, accesses: Sequence[Access]) -> Iterator[Reply]:
        """Send the accesses, and yield a reply for each.

        After a loss, the batches shrink to the number of replies that came through, and they double
        again with each success. Raises `ZonelightError` if several attempts in a row get no reply.
        """
        done, window, failures = 0, _WINDOW, 0
        while done < len(accesses):
            batch = accesses[done : done + window]
            replies = self._attempt(batch)
            done, failures = done + len(replies), 0 if replies else failures + 1
            if failures == _ATTEMPTS:
                raise ZonelightError(
                    f"{self.name}: no valid reply at {self._port.baudrate} baud; check the port, "
                    "host.baud, and that the board is programmed"
                )
            complete = len(replies) == len(batch)
            window = min(2 * window, _WINDOW) if complete else max(len(replies), 1)
            yield from replies

    def _attempt(self, batch: Sequence[Access]) -> list[Reply]:
        """Send one batch, and return its replies up to the first that is missing or damaged."""
        tags = [next(self._tags) % 256 for _ in batch]
        replies = []
        try:
            self._port.write(b"".join(map(encode, tags, batch)))
            for tag in tags:
                packet = self._port.read(_REPLY.size + _CRC.size)
                if (reply := decode(tag, packet)) is None:
                    self._port.flush()
                    if packet:
                        # Discard the batch's other replies, by reading until the timeout.
                        self._port.read(1 << 16)
                    break
                replies.append(reply)
        except OSError as error:
            raise ZonelightError(f"{self.name}: the connection is lost: {error}") from None
        return replies


@contextmanager
def open_link(path: str, panel: Panel) -> Iterator[Link]:
    """Open a serial port for exclusive use, at the panel file's baud rate."""
    times = {"timeout": _REPLY_TIMEOUT_S, "write_timeout": 10 * _REPLY_TIMEOUT_S}
    try:
        port = serial.Serial(path, panel.host.baud, exclusive=True, **times)
    except (OSError, ValueError) as error:
        cause = error.__context__ or error
        reason = "another program is using it" if isinstance(cause, BlockingIOError) else cause
        raise InputError(f"--port {path}: cannot be opened as a serial port: {reason}") from None
    with port:
        yield Link(port)
