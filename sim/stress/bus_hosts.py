"""A host for each bus, pin by pin. Each raises ZonelightError if the protocol is broken."""

import random
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...spec.register_map import WORD_BITS, Status
from ..faults import uart
from .bus_bench import BusBench, Task, together, wait
from .bus_rig import BIT_CLOCKS, TIMEOUT_CLOCKS
from .expect import expect

PATIENCE = 4 * TIMEOUT_CLOCKS
"""An access may wait its turn behind others that time out."""

_WHOLE, _SLVERR, _REPLY_BYTES = 0b1111, 0b10, 8


@dataclass(frozen=True)
class Access:
    """A read, unless there is `data`. Only the UART carries `index`, and only the buses `bytes`."""

    word: int
    data: int | None = None
    index: int = 0
    bytes: int = _WHOLE


class Reply(NamedTuple):
    """AXI4-Lite and Wishbone have one kind of error, which is given as REFUSED."""

    status: int
    data: int


class WishboneHost:
    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng = bench.pins, rng

    def access(self, access: Access) -> Task[Reply]:
        reply = yield from self.attempt(access, PATIENCE)
        expect(reply, "Wishbone hangs")
        assert reply
        return reply

    def attempt(self, access: Access, clocks: int) -> Task[Reply | None]:
        """Give up after so many clocks. Before it, one of `cyc` and `stb` may be high alone."""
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
        pins = self._pins
        while True:
            asking = pins.wishbone_cyc & pins.wishbone_stb
            yield
            expect(pins.wishbone_ack + pins.wishbone_err <= asking, "Wishbone answers unasked")


class AxiHost:
    """Every channel dawdles. A read and a write may be under way at once."""

    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng = bench.pins, rng
        self._responses: dict[str, deque[Reply]] = {"b": deque(), "r": deque()}

    def access(self, access: Access) -> Task[Reply]:
        yield from self.send(access)
        return (yield from self.response(access))

    def send(self, access: Access) -> Task[None]:
        address = 4 * access.word + self._rng.getrandbits(2)
        if access.data is None:
            yield from self._offer("ar", araddr=address)
        else:
            data = self._offer("w", wdata=access.data, wstrb=access.bytes)
            yield from together(self._offer("aw", awaddr=address), data)

    def response(self, access: Access) -> Task[Reply]:
        responses = self._responses["r" if access.data is None else "b"]
        for _ in range(PATIENCE):
            if responses:
                break
            yield
        expect(responses, "AXI4-Lite does not respond")
        return responses.popleft()

    def _offer(self, channel: str, **payload: int) -> Task[None]:
        pins, rng = self._pins, self._rng
        yield from wait(rng.choice([0, 0, 1, 12]))
        for name, value in {f"{channel}valid": 1, **payload}.items():
            setattr(pins, f"axi_{name}", value)
        for _ in range(PATIENCE):
            yield
            if taken := getattr(pins, f"axi_{channel}ready"):
                break
        expect(taken, f"AXI4-Lite hangs on {channel.upper()}")
        setattr(pins, f"axi_{channel}valid", 0)
        for name in payload:
            setattr(pins, f"axi_{name}", rng.getrandbits(4 if name == "wstrb" else WORD_BITS + 2))

    def monitor(self) -> Task[None]:
        """Takes the responses. One that is offered must stand until then."""
        pins, rng = self._pins, self._rng
        standing: dict[str, tuple[int, ...]] = {}
        while True:
            if rng.random() < 0.1:
                pins.axi_bready, pins.axi_rready = rng.getrandbits(1), rng.getrandbits(1)
            yield
            if not (standing or pins.axi_bvalid or pins.axi_rvalid):
                continue
            for name, ready, *offer in (
                ("b", pins.axi_bready, pins.axi_bvalid, pins.axi_bresp, 0),
                ("r", pins.axi_rready, pins.axi_rvalid, pins.axi_rresp, pins.axi_rdata),
            ):
                valid, code, data = now = tuple(offer)
                expect(standing.pop(name, now) == now, "AXI4-Lite withdraws a response")
                if valid and ready:
                    expect(code in (0, _SLVERR), f"AXI4-Lite responds with {code}")
                    self._responses[name].append(Reply(Status(bool(code)), data))
                elif valid:
                    standing[name] = now
            expect(max(map(len, self._responses.values())) <= 2, "AXI4-Lite responds unasked")


class UartHost:
    """`stretch` is the length of its bits, as a share of the right one."""

    def __init__(self, bench: BusBench, rng: random.Random) -> None:
        self._pins, self._rng, self.stretch = bench.pins, rng, 1.0
        self.heard = bytearray()

    def access(self, access: Access) -> Task[Reply]:
        tag = self._rng.getrandbits(8)
        yield from self.send(self.levels(tag, access))
        return (yield from self.reply(tag))

    def levels(self, tag: int, access: Access) -> list[int]:
        """A request, bit by bit."""
        return uart.transmit(uart.request(tag, access.word, access.data, access.index), 1).tolist()

    def send(self, levels: list[int]) -> Task[None]:
        for bit in np.arange(0, len(levels), 1 / (BIT_CLOCKS * self.stretch)).tolist():
            self._pins.uart_rx = levels[min(int(bit), len(levels) - 1)]
            yield
        self._pins.uart_rx = 1

    def reply(self, tag: int) -> Task[Reply]:
        for _ in range(PATIENCE + 10 * BIT_CLOCKS * _REPLY_BYTES):
            if len(self.heard) >= _REPLY_BYTES:
                break
            yield
        packet, self.heard = bytes(self.heard[:_REPLY_BYTES]), self.heard[_REPLY_BYTES:]
        reply = Reply(int.from_bytes(packet[1:2]), int.from_bytes(packet[2:6]))
        expect(packet == uart.reply(tag, reply.data, reply.status), f"the UART sends {packet!r}")
        return reply

    def monitor(self) -> Task[None]:
        """Takes the bytes. Each bit must be exactly as long as the others."""
        yield
        while True:
            levels: list[int] = []
            while len(levels) < 10 * BIT_CLOCKS:
                if levels or not self._pins.uart_tx:
                    levels.append(self._pins.uart_tx)
                yield
            byte = sum(bit << n for n, bit in enumerate(levels[BIT_CLOCKS::BIT_CLOCKS][:8]))
            right = uart.transmit(bytes([byte]), BIT_CLOCKS).tolist()
            expect(levels == right, "the UART sends a malformed byte")
            self.heard.append(byte)
