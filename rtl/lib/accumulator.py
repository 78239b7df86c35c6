"""A read-modify-write RAM that takes one update per clock, at any address."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..ports import flow
from .pipeline import clocked, count, delay, delay_flag
from .ram import READ_CLOCKS, Ram


class Accumulator(wiring.Component):
    """Combines each input value with the RAM entry that its address names.

    A read-modify-write takes several clocks, so an address that repeats within that time would find
    a stale entry. Results are forwarded past the RAM to make every sequence of addresses exact.
    After a reset the entries are zeroed, which takes `depth + settle` clocks.

    Members
    -------
    addr : In(range(depth))
        The entry to update. It leads `i` by `lead` clocks.
    valid : In(1)
        High with `addr` for an update.
    i : In(entry)
        The values to combine with that entry.
    drain : In(1)
        A pulse that reads the entries out and zeroes them. It may come `settle` clocks after the
        last update's address.
    first : In(range(depth))
        If `span` is given, a drain covers only `span` entries from this one on.
    o : Out(flow(entry))
        The drained entries, one per clock. The first comes `latency` clocks after `drain`.
    """

    lead = READ_CLOCKS + 1
    settle = lead + 1
    latency = READ_CLOCKS + 2

    def __init__(
        self,
        entry: data.ArrayLayout,
        depth: int,
        combine: Callable[[Value, Value], Value],
        span: int | None = None,
    ) -> None:
        self._span = span
        self._entry, self._depth, self._combine = entry, depth, combine
        super().__init__(
            {
                "addr": In(range(depth)),
                "valid": In(1),
                "i": In(entry),
                "drain": In(1),
                "first": In(range(depth)),
                "o": Out(flow(entry)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.entries = entries = Ram(self._entry, self._depth)
        sweeping = Signal(init=1)
        draining = Signal()
        index, last = count(m, sweeping, self._depth, "sweep")
        if self._span:
            with m.If(self.drain):
                m.d.sync += [index.eq(self.first), last.eq(0)]
            last = Mux(draining, count(m, draining, self._span, "drained")[1], last)
        m.d.sync += [
            sweeping.eq(self.drain | sweeping & ~last),
            draining.eq(self.drain | draining & ~last),
        ]

        # Clock 0 has the address, clock 2 the RAM's word, clock 3 the up-to-date entry in `stored`
        # and clock 4 the result, which is then written. `addrs[n]` is the address that is n clocks
        # old.
        addrs, valids = [Mux(sweeping, index, self.addr)], [sweeping | self.valid]
        for _ in range(self.settle):
            addrs.append(clocked(m, addrs[-1], "addr"))
            valids.append(delay_flag(m, valids[-1], 1))
        # The RAM's word lacks the four updates before this one. `repeats[n]` says that the update n
        # + 1 clocks earlier had the same address, so that its result must be forwarded.
        repeats = [clocked(m, valids[n] & (addrs[n] == addrs[0]), "repeats") for n in (1, 2, 3, 4)]
        results = Signal(self._entry, reset_less=True)
        # The choice between the two oldest results is made a clock early, to keep the path from the
        # RAM short. If neither is needed, every bit of `forwarded` holds the select signal for the
        # remaining choice instead, so that each bit of the multiplexer fits one LUT.
        takes_older = ~repeats[1] & (repeats[2] | repeats[3])
        choice = repeats[1] | repeats[2]
        oldest = Mux(choice, results, clocked(m, results))
        forwarded = clocked(m, Mux(takes_older, oldest, choice.replicate(len(oldest))), "forwarded")
        from_ram_or_last = (
            forwarded & results.as_value() | ~forwarded & entries.read_data.as_value()
        )
        stored = Signal(self._entry, reset_less=True)
        m.d.sync += stored.eq(Mux(clocked(m, takes_older), forwarded, from_ram_or_last))
        follows, zeroing = delay(m, repeats[0], 2), delay_flag(m, sweeping, self.lead)
        for result, old, new in zip(results, stored, self.i, strict=True):
            m.d.sync += result.eq(Mux(zeroing, 0, self._combine(Mux(follows, result, old), new)))

        m.d.comb += [
            entries.read_addr.eq(addrs[0]),
            *entries.write(addrs[-1], results, valids[-1]),
            self.o.payload.eq(stored),
            self.o.valid.eq(delay_flag(m, draining, self.lead)),
        ]
        return m
