"""The FIFO on each side of the memory."""

from typing import Any

from amaranth.hdl import Cat, Module, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...ports import flow


def fifo_entrance(word: ShapeLike, depth: int) -> wiring.Signature:
    """The FIFO as its writer sees it. The writer must keep `written - taken` within the depth."""
    count = range(2 * depth)
    return wiring.Signature({"words": Out(flow(word)), "written": In(count), "taken": In(count)})


def fifo_exit(word: ShapeLike, depth: int) -> wiring.Signature:
    """The FIFO as its reader sees it. Of the `arrived` words, only the `released` ones come out."""
    count = range(2 * depth)
    words = In(stream.Signature(word))
    return wiring.Signature({"words": words, "arrived": In(count), "released": Out(count)})


class CountingFifo(wiring.Component):
    """An asynchronous FIFO from domain `source` to domain `sink`.

    Unlike Amaranth's, it shows each side the other side's count, from which whole bursts are
    planned. And no reset passes from one side to the other, so a burst that has begun can always be
    ended.

    Members
    -------
    i : In(fifo_entrance(word, depth))
        In domain `source`: the words, and the counts of those written and taken. Counts wrap at
        twice the depth.
    o : In(fifo_exit(word, depth))
        In domain `sink`: the words, and the counts of those arrived and released.
    """

    def __init__(self, word: ShapeLike, depth: int, source: str, sink: str) -> None:
        self._word, self._depth, self._source, self._sink = word, depth, source, sink
        super().__init__({"i": In(fifo_entrance(word, depth)), "o": In(fifo_exit(word, depth))})

    def elaborate(self, platform: Any) -> Module:
        m, i, o = Module(), self.i, self.o
        source, sink = m.d[self._source], m.d[self._sink]
        bits = len(Value.cast(i.words.payload))
        m.submodules.cells = cells = Memory(shape=bits, depth=self._depth, init=[])
        write, read = cells.write_port(domain=self._source), cells.read_port(domain=self._sink)

        fetched = Signal.like(o.arrived)
        read_valid = Signal()  # `read.data` holds a word
        word = Signal(bits, reset_less=True)
        word_moves = o.words.ready | ~o.words.valid
        read_moves = word_moves | ~read_valid
        more = fetched != o.released
        m.d.comb += [
            write.addr.eq(i.written),
            write.data.eq(i.words.payload),
            write.en.eq(i.words.valid),
            read.addr.eq(fetched),
            read.en.eq(read_moves),
            o.words.payload.eq(word),
        ]
        with m.If(i.words.valid):
            source += i.written.eq(i.written + 1)
        with m.If(read_moves):
            sink += read_valid.eq(more)
        with m.If(read_moves & more):
            sink += fetched.eq(fetched + 1)
        with m.If(word_moves):
            sink += [word.eq(read.data), o.words.valid.eq(read_valid)]

        sink += o.arrived.eq(_cross(m, i.written, self._source, self._sink))
        source += i.taken.eq(_cross(m, fetched, self._sink, self._source))
        return m


def _cross(m: Module, count: Value, source: str, sink: str) -> Value:
    """A count that steps by one, as the other domain sees it. It crosses in Gray code."""
    gray, seen = Signal(len(count), reset_less=True), Signal(len(count))
    m.d[source] += gray.eq(count ^ count >> 1)
    m.submodules += FFSynchronizer(gray, seen, o_domain=sink)
    return Cat(seen[n:].xor() for n in range(len(seen)))
