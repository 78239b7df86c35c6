"""The register file through every bus: any access, several at once, and what can go wrong."""

import random
from contextlib import closing
from dataclasses import replace

from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import WORD_BITS, Status
from .bus_bench import BusBench, BusSimulator, Task, together, wait
from .bus_hosts import Access, AxiHost, Reply, UartHost, WishboneHost
from .bus_reference import Reference
from .bus_rig import BIT_CLOCKS, DEPTH, FAR, MAP, NEAR, QUIET_CLOCKS, TIMEOUT_CLOCKS
from .expect import expect

_Host = AxiHost | WishboneHost | UartHost

_RATIOS = (0.35, 1.0, 3.3)
_SETTLING_CLOCKS = 40
"""For a word to cross to the video clock and be acknowledged."""


def check_buses(simulator: BusSimulator, mutant: int = 0) -> None:
    """Raises ZonelightError at the first wrong answer."""
    with closing(BusBench(simulator, mutant)) as bench:
        run = _Run(bench)
        bench.run(run.all(), *(host.monitor() for host in (run.axi, run.wishbone, run.uart)))


def _access(name: str, data: int | None = None, index: int = 0) -> Access:
    return Access(MAP[name].word, data, index)


class _Run:
    def __init__(self, bench: BusBench) -> None:
        self.bench, self.pins, self.rng = bench, bench.pins, random.Random(0)
        self.axi, self.wishbone = AxiHost(bench, self.rng), WishboneHost(bench, self.rng)
        self.uart, self.reference = UartHost(bench, self.rng), Reference()

    def all(self) -> Task[None]:
        self.pins.idle = 1
        yield from wait(_SETTLING_CLOCKS)
        for self.bench.ratio in _RATIOS:
            for host, count in ((self.wishbone, 120), (self.axi, 120), (self.uart, 12)):
                yield from self.anything(host, count)
            yield from self.all_at_once()
            yield from self.given_up()
            yield from self.upsets()
            yield from self.settings()
        yield from self.back_to_back()
        yield from self.noise()

    def compare(self, access: Access, found: Reply) -> None:
        wanted = self.reference.serve(access)
        if access.data is not None or found.status:
            found = found._replace(data=0)
        expect(found == wanted, f"{access} gets {found}, and not {wanted}")

    def do(self, host: _Host, access: Access) -> Task[None]:
        """A bus takes the entry from `host.index`."""
        if host is not self.uart:
            access = replace(access, index=self.reference.values["host.index"])
        self.compare(access, (yield from host.access(access)))

    def anything(self, host: _Host, count: int) -> Task[None]:
        """Any register, or a word one bit away from it; either way; any entry; any bytes."""
        rng, registers = self.rng, [*MAP, *MAP.of(NEAR) * 2, *MAP.of(FAR) * 2]
        for _ in range(count):
            register = rng.choice(registers)
            word = register.word ^ (rng.random() < 0.2) << rng.randrange(WORD_BITS)
            index = rng.randrange(DEPTH + 1) | (rng.random() < 0.3) << rng.randrange(INDEX_BITS)
            writes = register.writable ^ (rng.random() < 0.2)
            access = Access(word, rng.getrandbits(32) if writes else None, index)
            if host is not self.uart:
                yield from self.do(host, _access("host.index", index))
                access = replace(access, bytes=0b1111 ^ (rng.random() < 0.2) << rng.randrange(4))
            yield from self.do(host, access)
            if word == MAP["host.apply"].word:
                yield from wait(_SETTLING_CLOCKS)
            if writes:
                yield from self.do(host, Access(word + (not register.readable), None, index))
        yield from self.read_everything()

    def read_everything(self) -> Task[None]:
        for register in MAP:
            for entry in range(register.depth or 1) if register.readable else ():
                if register.depth:
                    yield from self.do(self.wishbone, _access("host.index", entry))
                yield from self.do(self.wishbone, Access(register.word))

    def all_at_once(self) -> Task[None]:
        """Each host has registers of its own. AXI4-Lite asks again before it has its response."""

        def hammer(host: _Host, name: str, count: int) -> Task[None]:
            for _ in range(count):
                yield from self.do(host, _access(name, self.rng.getrandbits(32)))
                yield from self.do(host, _access(name))

        def eager(*accesses: Access) -> Task[None]:
            for _ in range(25):
                for access in accesses:
                    yield from self.axi.send(access)
                for access in accesses:
                    self.compare(access, (yield from self.axi.response(access)))

        yield from together(
            hammer(self.wishbone, f"{FAR}.wide", 20),
            hammer(self.uart, f"{NEAR}.wide", 2),
            eager(_access(f"{NEAR}.go", 0), _access("host.id", 0)),
            eager(_access(f"{FAR}.gone"), _access("host.fingerprint")),
        )
        yield from self.read_everything()

    def given_up(self) -> Task[None]:
        """The reply to a Wishbone cycle that was broken off must not end the next."""
        for clocks in range(1, 30):
            yield from self.wishbone.attempt(_access(f"{FAR}.gone"), clocks)
            yield
            yield from self.do(self.wishbone, _access("host.id"))

    def upsets(self) -> Task[None]:
        """A stop or a reset of the video side fails one access at most, and mixes none up."""
        bench, rng, ratio = self.bench, self.rng, self.bench.ratio

        def upset(stops: bool) -> Task[None]:
            yield from wait(rng.randrange(30))
            bench.ratio, self.pins.video_rst = ratio * (not stops), not stops
            yield from wait(rng.choice([3, 9, TIMEOUT_CLOCKS + 20]))
            bench.ratio, self.pins.video_rst = ratio, 0

        def read(access: Access) -> Task[None]:
            start, reply = bench.now, (yield from self.wishbone.access(access))
            if not reply.status:
                return self.compare(access, reply)
            expect(0 <= bench.now - start - TIMEOUT_CLOCKS <= 20, "an access fails out of time")

        for turn in range(24):
            yield from self.do(self.wishbone, _access("host.index", entry := turn % DEPTH))
            yield from together(
                upset(stops=turn % 3 > 0), read(_access(f"{FAR}.copy", None, entry))
            )
            yield from self.do(self.wishbone, _access("host.index", (entry + 1) % DEPTH))
            yield from self.do(self.wishbone, _access(f"{FAR}.copy"))
        self.reference.values[f"{FAR}.gone"] = 0

        bench.ratio = 0
        for host in (self.uart, self.axi, self.wishbone):
            reply = yield from host.access(_access(f"{FAR}.gone"))
            status = Status.NO_VIDEO_CLOCK if host is self.uart else Status.REFUSED
            expect(reply.status == status, f"without a video clock, a read gets {reply}")
            yield from self.do(host, _access(f"{FAR}.wide"))
        bench.ratio = ratio

    def settings(self) -> Task[None]:
        """They act together, as they stood at `apply`, once the video side lets them."""
        pins, reference, rng = self.pins, self.reference, self.rng

        def retune() -> Task[None]:
            for name in ("wide", "signed"):
                yield from self.do(self.wishbone, _access(f"{FAR}.{name}", rng.getrandbits(32)))

        def shows(active: int, pending: int) -> Task[None]:
            yield from wait(_SETTLING_CLOCKS)
            expect(pins.active == active, f"the settings are {pins.active:#x}, not {active:#x}")
            reference.values["host.pending"] = pending
            yield from self.do(self.wishbone, _access("host.pending"))

        yield from self.do(self.wishbone, _access("host.apply", 0))
        yield from shows(active := reference.staged, 0)
        pins.idle = 0
        for cue in ("boundary", "idle", "video_rst") * 2:
            yield from retune()
            yield from self.do(self.wishbone, _access("host.apply", 0))
            applied = reference.staged
            yield from retune()
            yield from shows(active, 1)
            for _ in range(2):  # the second time, nothing has been applied
                setattr(pins, cue, 1)
                yield from wait(3)
                setattr(pins, cue, 0)
                yield from shows(active := applied, 0)
        pins.idle = pins.rst = 1
        yield
        pins.rst = 0
        reference.reset_system()
        yield from shows(reference.staged, 0)
        yield from self.read_everything()

    def back_to_back(self) -> Task[None]:
        """Requests with no pause between them, also 2% off the rate."""
        uart, accesses = self.uart, [_access(f"{FAR}.copy", None, n) for n in range(4)]
        for uart.stretch in (0.98, 1.02, 1):
            yield from uart.send([b for n, it in enumerate(accesses) for b in uart.levels(n, it)])
            for tag, access in enumerate(accesses):
                self.compare(access, (yield from uart.reply(tag)))

    def noise(self) -> Task[None]:
        """Each burst is counted once and does nothing. A glitch, or a short pause, is no error."""
        uart, rng, quiet = self.uart, self.rng, QUIET_CLOCKS // BIT_CLOCKS
        for turn in range(30):
            order = uart.levels(turn, _access(f"{NEAR}.go", 0))
            cut, flip = 10 * rng.randrange(1, 11), rng.randrange(len(order))
            bursts = (
                [*order[:flip], 1 - order[flip], *order[flip + 1 :]],
                [*order[: cut - 1], 0, *[1] * 10, *order[cut:]],
                order[:cut],
                [0] * 10 + [1] * (quiet - 12) + order,
                [0] * rng.randrange(10, 200),
            )
            yield from uart.send(bursts[turn % len(bursts)] + [1] * (quiet + 12))
            expect(not uart.heard, "the UART answers noise")
            self.reference.values["host.uart_errors"] += 1
            yield from self.do(self.wishbone, _access("host.uart_errors"))
            if turn % 3 == 0:
                self.pins.uart_rx = 0
                yield
                yield from uart.send([1, 1, *order[:cut], *[1] * (quiet - 11), *order[cut:]])
                self.compare(_access(f"{NEAR}.go", 0), (yield from uart.reply(turn)))
        yield from self.read_everything()

        # Without a video clock each takes longer than the next takes to come, until one is lost.
        self.bench.ratio = 0
        yield from uart.send(uart.levels(0, _access(f"{FAR}.gone")) * 12 + [1] * 300)
        self.reference.values["host.uart_errors"] += 1
        yield from self.do(self.wishbone, _access("host.uart_errors"))
        while uart.heard:
            expect((yield from uart.reply(0)).status == Status.NO_VIDEO_CLOCK, "a reply is wrong")
