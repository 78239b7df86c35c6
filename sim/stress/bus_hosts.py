"""A pin-level host (bus master) for each of Wishbone, AXI4-Lite and the UART.

Each host has an `access` task, which makes one register access, and a `monitor` task, which runs
throughout the test. Both raise ZonelightError if the RTL breaks the bus's protocol.
"""

import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...spec.register_map import WORD_BITS, Status
from ..faults import uart
from .bus_bench import BusBench, Task, together, wait
from .bus_rig import BIT_CLOCKS, TIMEOUT_CLOCKS
from .require import require

HANG_CLOCKS = 4 * TIMEOUT_CLOCKS
"""A longer wait counts as a hang. An access may queue behind others that each time out."""

_ALL_BYTES, _SLVERR, _REPLY_BYTES = 0b1111, 0b10, 8


@dataclass(frozen=True)
class Access:
    """A register access: a write of `data`, or a read if `data` is None.

    Only the UART carries `index`, the entry of an array. Only Wishbone and AXI4-Lite carry `bytes`,
    the byte enables.
    """

    word: int
    data: int | None = None
    index: int = 0
    bytes: int = _ALL_BYTES


class Reply(NamedTuple):
    """The result of an access. Wishbone and AXI4-Lite report every error as `Status.REFUSED`."""

    status: int
    data: int


class WishboneHost:
    """A Wishbone master that waits for a random time before each cycle."""

    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng = bench.pins, rng

    def access(self, access: Access) -> Task[Reply]:
        reply = yield from self.attempt(access, HANG_CLOCKS)
        require(reply, "Wishbone hangs")
        assert reply
        return reply

    def attempt(self, access: Access, clocks: int) -> Task[Reply | None]:
        """Make an access, but abandon it and return None if `clocks` pass without a reply.

        Before the access, `cyc` or `stb` may be high alone, which the port must ignore.
        """
        pins, rng, reply = self._pins, self._rng, None
        pins.wishbone_adr, pins.wishbone_sel = access.word, access.bytes
        pins.wishbone_we = access.data is not None
        pins.wishbone_dat_w = rng.getrandbits(32) if access.data is None else access.data
        pins.wishbone_cyc, pins.wishbone_stb = rng.choice([(0, 0), (0, 1), (1, 0)])
        yield from wait(rng.choice([0, 0, 1, 12]))
        pins.wishbone_cyc = pins.wishbone_stb = 1
        for _ in range(clocks):
            yield
            if pins.wishbone_ack or pins.wishbone_err:
                reply = Reply(Status(pins.wishbone_err), pins.wishbone_dat_r)
                break
        pins.wishbone_cyc = pins.wishbone_stb = 0
        return reply

    def monitor(self) -> Task[None]:
        """Require at most one of `ack` and `err`, and only during a request."""
        pins = self._pins
        while True:
            requesting = pins.wishbone_cyc & pins.wishbone_stb
            yield
            require(
                pins.wishbone_ack + pins.wishbone_err <= requesting,
                "Wishbone replies with no request",
            )


class AxiHost:
    """An AXI4-Lite master with random delays on every channel. Reads and writes may overlap."""

    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng = bench.pins, rng
        self._responses: dict[str, deque[Reply]] = {"b": deque(), "r": deque()}

    def access(self, access: Access) -> Task[Reply]:
        yield from self.send(access)
        return (yield from self.response(access))

    def send(self, access: Access) -> Task[None]:
        """Send the request without waiting for its response."""
        address = 4 * access.word + self._rng.getrandbits(2)
        if access.data is None:
            yield from self._offer("ar", araddr=address)
        else:
            data = self._offer("w", wdata=access.data, wstrb=access.bytes)
            yield from together(self._offer("aw", awaddr=address), data)

    def response(self, access: Access) -> Task[Reply]:
        """Wait for the next response on this access's channel."""
        responses = self._responses["r" if access.data is None else "b"]
        for _ in range(HANG_CLOCKS):
            if responses:
                break
            yield
        require(responses, "AXI4-Lite does not respond")
        return responses.popleft()

    def _offer(self, channel: str, **payload: int) -> Task[None]:
        """Make one handshake on a channel, and then put noise on the channel's payload."""
        pins, rng = self._pins, self._rng
        yield from wait(rng.choice([0, 0, 1, 12]))
        for name, value in {f"{channel}valid": 1, **payload}.items():
            setattr(pins, f"axi_{name}", value)
        for _ in range(HANG_CLOCKS):
            yield
            if accepted := getattr(pins, f"axi_{channel}ready"):
                break
        require(accepted, f"AXI4-Lite hangs on {channel.upper()}")
        setattr(pins, f"axi_{channel}valid", 0)
        for name in payload:
            setattr(pins, f"axi_{name}", rng.getrandbits(4 if name == "wstrb" else WORD_BITS + 2))

    def monitor(self) -> Task[None]:
        """Accept responses at random times. A response must stay unchanged until it is accepted."""
        pins, rng = self._pins, self._rng
        pending: dict[str, tuple[int, ...]] = {}
        while True:
            if rng.random() < 0.1:
                pins.axi_bready, pins.axi_rready = rng.getrandbits(1), rng.getrandbits(1)
            yield
            if not (pending or pins.axi_bvalid or pins.axi_rvalid):
                continue
            for name, ready, *offer in (
                ("b", pins.axi_bready, pins.axi_bvalid, pins.axi_bresp, 0),
                ("r", pins.axi_rready, pins.axi_rvalid, pins.axi_rresp, pins.axi_rdata),
            ):
                valid, code, data = response = tuple(offer)
                require(pending.pop(name, response) == response, "AXI4-Lite withdraws a response")
                if valid and ready:
                    require(code in (0, _SLVERR), f"AXI4-Lite responds with {code}")
                    self._responses[name].append(Reply(Status(bool(code)), data))
                elif valid:
                    pending[name] = response
            require(max(map(len, self._responses.values())) <= 2, "AXI4-Lite sends extra responses")


class UartHost:
    """A host on the UART. `bit_scale` is its bit time as a multiple of the nominal bit time."""

    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng, self.bit_scale = bench.pins, rng, 1.0
        self.received = bytearray()

    def access(self, access: Access) -> Task[Reply]:
        tag = self._rng.getrandbits(8)
        yield from self.send(self.levels(tag, access))
        return (yield from self.reply(tag))

    def levels(self, tag: int, access: Access) -> list[int]:
        """Return a request as one level for each bit."""
        return uart.transmit(uart.request(tag, access.word, access.data, access.index), 1).tolist()

    def send(self, levels: list[int]) -> Task[None]:
        """Drive the UART's input with these levels, each for one bit time."""
        for bit in np.arange(0, len(levels), 1 / (BIT_CLOCKS * self.bit_scale)).tolist():
            self._pins.uart_rx = levels[min(int(bit), len(levels) - 1)]
            yield
        self._pins.uart_rx = 1

    def reply(self, tag: int) -> Task[Reply]:
        """Wait for the next reply, and check its tag and CRC."""
        for _ in range(HANG_CLOCKS + 10 * BIT_CLOCKS * _REPLY_BYTES):
            if len(self.received) >= _REPLY_BYTES:
                break
            yield
        packet, self.received = bytes(self.received[:_REPLY_BYTES]), self.received[_REPLY_BYTES:]
        reply = Reply(int.from_bytes(packet[1:2]), int.from_bytes(packet[2:6]))
        require(packet == uart.reply(tag, reply.data, reply.status), f"the UART sends {packet!r}")
        return reply

    def monitor(self) -> Task[None]:
        """Collect the bytes in `received`. Every bit must have exactly the nominal length."""
        yield
        while True:
            levels: list[int] = []
            while len(levels) < 10 * BIT_CLOCKS:
                if levels or not self._pins.uart_tx:
                    levels.append(self._pins.uart_tx)
                yield
            byte = sum(bit << n for n, bit in enumerate(levels[BIT_CLOCKS::BIT_CLOCKS][:8]))
            expected = uart.transmit(bytes([byte]), BIT_CLOCKS).tolist()
            require(levels == expected, "the UART sends a malformed byte")
            self.received.append(byte)
