"""The stress test of the register buses.

It makes random, concurrent and faulty accesses through Wishbone, AXI4-Lite and the UART, and
compares each reply with that of `bus_reference.Reference`.
"""

import random
from contextlib import closing
from dataclasses import replace

from ...spec.bus.host import INDEX_BITS
from ...spec.register_map import WORD_BITS, Status
from .bus_bench import BusBench, BusSimulator, Task, together, wait
from .bus_hosts import Access, AxiHost, Reply, UartHost, WishboneHost
from .bus_reference import Reference
from .bus_rig import BIT_CLOCKS, DEPTH, MAP, QUIET_CLOCKS, SYSTEM_BLOCK, TIMEOUT_CLOCKS, VIDEO_BLOCK
from .require import require

_Host = AxiHost | WishboneHost | UartHost

_CLOCK_RATIOS = (0.35, 1.0, 3.3)
"""Video clocks per system clock: a slower, an equal and a faster video clock."""
_SETTLING_CLOCKS = 40
"""Enough system clocks for a word to cross to the video domain and be acknowledged."""


def check_buses(simulator: BusSimulator, mutant: int = 0) -> None:
    """Run the stress test with this mutant, or 0 for none. A wrong reply raises ZonelightError."""
    with closing(BusBench(simulator, mutant)) as bench:
        test = _BusTest(bench)
        bench.run(test.run(), *(host.monitor() for host in (test.axi, test.wishbone, test.uart)))


def _access(name: str, data: int | None = None, index: int = 0) -> Access:
    return Access(MAP[name].word, data, index)


class _BusTest:
    """The steps of the stress test, with the hosts and the reference model that they share."""

    def __init__(self, bench: BusBench) -> None:
        self.bench, self.pins, self.rng = bench, bench.pins, random.Random(0)
        self.axi, self.wishbone = AxiHost(bench, self.rng), WishboneHost(bench, self.rng)
        self.uart, self.reference = UartHost(bench, self.rng), Reference()

    def run(self) -> Task[None]:
        """Run every step, repeating those that cross clock domains at each clock ratio."""
        self.pins.idle = 1
        yield from wait(_SETTLING_CLOCKS)
        for self.bench.ratio in _CLOCK_RATIOS:
            for host, count in ((self.wishbone, 120), (self.axi, 120), (self.uart, 12)):
                yield from self.random_accesses(host, count)
            yield from self.concurrent_accesses()
            yield from self.abandoned_cycles()
            yield from self.video_domain_faults()
            yield from self.settings()
        yield from self.back_to_back()
        yield from self.uart_noise()

    def compare(self, access: Access, actual: Reply) -> None:
        """Apply an access to the reference model, and require the RTL's reply to be the same."""
        expected = self.reference.serve(access)
        if access.data is not None or actual.status:
            actual = actual._replace(data=0)
        require(actual == expected, f"{access} gets {actual}, and not {expected}")

    def check_access(self, host: _Host, access: Access) -> Task[None]:
        """Make an access and check its reply. Only the UART bypasses the register `host.index`."""
        if host is not self.uart:
            access = replace(access, index=self.reference.values["host.index"])
        self.compare(access, (yield from host.access(access)))

    def random_accesses(self, host: _Host, count: int) -> Task[None]:
        """Read and write random registers, and read back after each write.

        Some accesses are invalid: the address has one wrong bit, the direction is not allowed, the
        entry is out of range, or a byte enable is low.
        """
        rng, registers = self.rng, [*MAP, *MAP.of(SYSTEM_BLOCK) * 2, *MAP.of(VIDEO_BLOCK) * 2]
        for _ in range(count):
            register = rng.choice(registers)
            word = register.word ^ (rng.random() < 0.2) << rng.randrange(WORD_BITS)
            index = rng.randrange(DEPTH + 1) | (rng.random() < 0.3) << rng.randrange(INDEX_BITS)
            writes = register.writable ^ (rng.random() < 0.2)
            access = Access(word, rng.getrandbits(32) if writes else None, index)
            if host is not self.uart:
                yield from self.check_access(host, _access("host.index", index))
                access = replace(access, bytes=0b1111 ^ (rng.random() < 0.2) << rng.randrange(4))
            yield from self.check_access(host, access)
            if word == MAP["host.apply"].word:
                yield from wait(_SETTLING_CLOCKS)
            if writes:
                yield from self.check_access(
                    host, Access(word + (not register.readable), None, index)
                )
        yield from self.read_everything()

    def read_everything(self) -> Task[None]:
        """Check every readable register, and every entry of each array."""
        for register in MAP:
            for entry in range(register.depth or 1) if register.readable else ():
                if register.depth:
                    yield from self.check_access(self.wishbone, _access("host.index", entry))
                yield from self.check_access(self.wishbone, Access(register.word))

    def concurrent_accesses(self) -> Task[None]:
        """Use all three hosts at once, each on its own registers so that order does not matter.

        The AXI4-Lite host sends a second request before it has the response to the first.
        """

        def write_and_read(host: _Host, name: str, count: int) -> Task[None]:
            for _ in range(count):
                yield from self.check_access(host, _access(name, self.rng.getrandbits(32)))
                yield from self.check_access(host, _access(name))

        def pipelined(*accesses: Access) -> Task[None]:
            for _ in range(25):
                for access in accesses:
                    yield from self.axi.send(access)
                for access in accesses:
                    self.compare(access, (yield from self.axi.response(access)))

        yield from together(
            write_and_read(self.wishbone, f"{VIDEO_BLOCK}.wide", 20),
            write_and_read(self.uart, f"{SYSTEM_BLOCK}.wide", 2),
            pipelined(_access(f"{SYSTEM_BLOCK}.go", 0), _access("host.id", 0)),
            pipelined(_access(f"{VIDEO_BLOCK}.gone"), _access("host.fingerprint")),
        )
        yield from self.read_everything()

    def abandoned_cycles(self) -> Task[None]:
        """The late reply to an abandoned Wishbone cycle must not end the next cycle."""
        for clocks in range(1, 30):
            yield from self.wishbone.attempt(_access(f"{VIDEO_BLOCK}.gone"), clocks)
            yield
            yield from self.check_access(self.wishbone, _access("host.id"))

    def video_domain_faults(self) -> Task[None]:
        """A clock stop or a reset in the video domain fails at most one access.

        That access must fail at the time-out, and its late reply must not reach the next access.
        """
        bench, rng, ratio = self.bench, self.rng, self.bench.ratio

        def disturb(stops: bool) -> Task[None]:
            yield from wait(rng.randrange(30))
            bench.ratio, self.pins.video_rst = ratio * (not stops), not stops
            yield from wait(rng.choice([3, 9, TIMEOUT_CLOCKS + 20]))
            bench.ratio, self.pins.video_rst = ratio, 0

        def read(access: Access) -> Task[None]:
            start, reply = bench.now, (yield from self.wishbone.access(access))
            if not reply.status:
                return self.compare(access, reply)
            require(
                0 <= bench.now - start - TIMEOUT_CLOCKS <= 20, "an access fails at a wrong time"
            )

        for turn in range(24):
            yield from self.check_access(
                self.wishbone, _access("host.index", entry := turn % DEPTH)
            )
            yield from together(
                disturb(stops=turn % 3 > 0), read(_access(f"{VIDEO_BLOCK}.copy", None, entry))
            )
            yield from self.check_access(self.wishbone, _access("host.index", (entry + 1) % DEPTH))
            yield from self.check_access(self.wishbone, _access(f"{VIDEO_BLOCK}.copy"))
        self.reference.values[f"{VIDEO_BLOCK}.gone"] = 0

        bench.ratio = 0
        for host in (self.uart, self.axi, self.wishbone):
            reply = yield from host.access(_access(f"{VIDEO_BLOCK}.gone"))
            status = Status.NO_VIDEO_CLOCK if host is self.uart else Status.REFUSED
            require(reply.status == status, f"without a video clock, a read gets {reply}")
            yield from self.check_access(host, _access(f"{VIDEO_BLOCK}.wide"))
        bench.ratio = ratio

    def settings(self) -> Task[None]:
        """Settings act together, with the values that they had at `host.apply`.

        They act at a frame boundary, when the core is idle, or at a reset of the video domain.
        """
        pins, reference, rng = self.pins, self.reference, self.rng

        def write_settings() -> Task[None]:
            for name in ("wide", "signed"):
                yield from self.check_access(
                    self.wishbone, _access(f"{VIDEO_BLOCK}.{name}", rng.getrandbits(32))
                )

        def check_active(active: int, pending: int) -> Task[None]:
            yield from wait(_SETTLING_CLOCKS)
            require(pins.active == active, f"the settings are {pins.active:#x}, not {active:#x}")
            reference.values["host.pending"] = pending
            yield from self.check_access(self.wishbone, _access("host.pending"))

        yield from self.check_access(self.wishbone, _access("host.apply", 0))
        yield from check_active(active := reference.staged_settings, 0)
        pins.idle = 0
        for trigger in ("boundary", "idle", "video_rst") * 2:
            yield from write_settings()
            yield from self.check_access(self.wishbone, _access("host.apply", 0))
            applied = reference.staged_settings
            yield from write_settings()
            yield from check_active(active, 1)
            for _ in range(2):  # the second trigger must not pick up the unapplied values
                setattr(pins, trigger, 1)
                yield from wait(3)
                setattr(pins, trigger, 0)
                yield from check_active(active := applied, 0)
        pins.idle = pins.rst = 1
        yield
        pins.rst = 0
        reference.reset_system()
        yield from check_active(reference.staged_settings, 0)
        yield from self.read_everything()

    def back_to_back(self) -> Task[None]:
        """Send UART requests with no pause between them, at the nominal bit time and 2% off it."""
        uart, accesses = self.uart, [_access(f"{VIDEO_BLOCK}.copy", None, n) for n in range(4)]
        for uart.bit_scale in (0.98, 1.02, 1):
            yield from uart.send(
                [b for n, access in enumerate(accesses) for b in uart.levels(n, access)]
            )
            for tag, access in enumerate(accesses):
                self.compare(access, (yield from uart.reply(tag)))

    def uart_noise(self) -> Task[None]:
        """Each burst of noise counts as one error and has no other effect.

        A one-clock glitch, or a short pause within a request, is not an error.
        """
        uart, rng, quiet = self.uart, self.rng, QUIET_CLOCKS // BIT_CLOCKS
        for turn in range(30):
            request = uart.levels(turn, _access(f"{SYSTEM_BLOCK}.go", 0))
            cut, flip = 10 * rng.randrange(1, 11), rng.randrange(len(request))
            # In order: an inverted bit, a missing stop bit, a truncated request, a request that
            # comes too soon after an error, and a break.
            bursts = (
                [*request[:flip], 1 - request[flip], *request[flip + 1 :]],
                [*request[: cut - 1], 0, *[1] * 10, *request[cut:]],
                request[:cut],
                [0] * 10 + [1] * (quiet - 12) + request,
                [0] * rng.randrange(10, 200),
            )
            yield from uart.send(bursts[turn % len(bursts)] + [1] * (quiet + 12))
            require(not uart.received, "the UART answers noise")
            self.reference.values["host.uart_errors"] += 1
            yield from self.check_access(self.wishbone, _access("host.uart_errors"))
            if turn % 3 == 0:
                self.pins.uart_rx = 0
                yield
                yield from uart.send([1, 1, *request[:cut], *[1] * (quiet - 11), *request[cut:]])
                self.compare(_access(f"{SYSTEM_BLOCK}.go", 0), (yield from uart.reply(turn)))
        yield from self.read_everything()

        # Without a video clock, each request takes longer to time out than the next takes to
        # arrive. One request is therefore lost in the end, which counts as an error.
        self.bench.ratio = 0
        yield from uart.send(uart.levels(0, _access(f"{VIDEO_BLOCK}.gone")) * 12 + [1] * 300)
        self.reference.values["host.uart_errors"] += 1
        yield from self.check_access(self.wishbone, _access("host.uart_errors"))
        while uart.received:
            require((yield from uart.reply(0)).status == Status.NO_VIDEO_CLOCK, "a reply is wrong")
