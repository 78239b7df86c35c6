"""Accumulates every zone's pixel counts in one narrow RAM, for designs where only the host reads.

The RAM holds the finished counts of all zones, and the running totals of the current row of zones.
"""

from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from ...spec.grid import Grid
from ..lib.pipeline import clocked, count, delay, delay_flag, scaled, tree_clocks
from ..lib.ram import READ_CLOCKS, Ram
from ..lib.raster import Locator
from ..lib.reducer import Sum, stretch_of
from ..ports import flow, window

_WORD_BITS = 36
"""The widest word of the RAM."""

# Clocks from a turn's read until each of these is in its register.
_OLD = READ_CLOCKS  # the old totals, at the RAM's output
_TERMS = _OLD + 1  # those totals, or 0 on a zone's top line, and the stretches to add
_NEW = _TERMS + 1  # the new totals, to be written back


class Tally(wiring.Component):
    """Counts, in each zone, the pixels that have each of several marks.

    A *stretch* is the part of one line that lies in one zone, and is counted in registers. While
    the next stretch is counted, the finished one is added to the RAM in several *turns*, each of
    which updates one word of a few counts. Turns are two clocks apart, and the host reads between
    them.

    Members
    -------
    i : In(flow(ArrayLayout(counts, lanes)))
        Each pixel's marks, indexed `[lane][count]`, at up to one beat per clock.
    o : Out(flow(ArrayLayout(bits, counts)))
        Each zone's counts in raster order, after the last turn of its bottom line.
    host : In(window(zones << ceil_log2(counts), bits))
        The latest finished counts, with each zone's padded to a power of two. The data is valid
        READING_CLOCKS after the address.
    """

    def __init__(self, grid: Grid, lanes: int, counts: int) -> None:
        self._grid, self._lanes, self._counts = grid, lanes, counts
        self._bits, self._parallelism, self._turns = _word_layout(grid, counts)
        super().__init__(
            {
                "i": In(flow(data.ArrayLayout(counts, lanes))),
                "o": Out(flow(data.ArrayLayout(self._bits, counts))),
                "host": In(window(grid.cells << ceil_log2(counts), self._bits)),
            }
        )

    @staticmethod
    def fits(grid: Grid, lanes: int, counts: int) -> bool:
        """Whether a stretch of the narrowest zone lasts long enough for all the turns."""
        return int(grid.x.sizes.min()) // lanes >= 2 * _word_layout(grid, counts)[2]

    def elaborate(self, platform: Any) -> Module:
        m, grid, turns = Module(), self._grid, self._turns
        begins, held, top, bottom = self._stretches(m)
        at = Signal(2 * turns + _OLD - 1)  # bit n: the first turn was n clocks ago
        m.d.sync += at.eq(Cat(begins, at))
        reads = delay_flag(m, Cat(begins, at[1 : 2 * turns - 1 : 2]).any(), 1)

        # The running totals start at an aligned address above the finished counts, so an OR forms
        # their address without an adder.
        running, _ = count(m, reads, grid.x.cells * turns, "running")
        base = -(-grid.cells * turns >> len(running)) << len(running)
        word = data.ArrayLayout(self._bits, self._parallelism)
        m.submodules.totals = totals = Ram(word, base + grid.x.cells * turns)

        old, new = Signal(word, reset_less=True), Signal(word, reset_less=True)
        m.d.sync += old.eq(Mux(top, 0, totals.read_data))
        for n in range(self._parallelism):
            parts = zip(at[_OLD::2], held[n :: self._parallelism], strict=False)
            part = clocked(m, reduce(or_, (Mux(now, it, 0) for now, it in parts)), "part")
            m.d.sync += new[n].eq(old[n] + part)

        # On a zone's bottom line, the new totals go to the finished counts instead.
        adds = delay_flag(m, reads, _TERMS)
        finishes = adds & clocked(m, bottom)
        finished, _ = count(m, finishes, grid.cells * turns, "finished")
        place = clocked(m, Mux(finishes, finished, base | delay(m, running, _TERMS)), "place")
        m.d.comb += totals.write(place, new, delay_flag(m, adds, _NEW - _TERMS))
        m.d.comb += totals.read_addr.eq(Mux(reads, base | running, self._serve(m, totals, reads)))

        # A shift register collects the words of a zone's turns for `o`.
        gathered = Signal(turns * word.size, reset_less=True)
        with m.If(totals.write_en):
            m.d.sync += gathered.eq(Cat(gathered[word.size :], new))
        m.d.comb += [
            self.o.payload.eq(gathered),
            self.o.valid.eq(delay_flag(m, at[-1] & bottom, _NEW - _OLD + 1)),
        ]
        return m

    def _stretches(self, m: Module) -> tuple[Value, list[Value], Value, Value]:
        """Count the marks in each stretch, and hold the counts during the stretch's turns.

        Returns a pulse one clock before the first turn, the counts, and whether the stretch is on
        the zone's top line and on its bottom line. All but the pulse are valid from _OLD of that
        turn until the same clock of the next stretch.
        """
        grid, split = self._grid, 1 + tree_clocks(self._lanes)
        m.submodules.x = x = Locator(grid.x, self._lanes)
        m.submodules.y = y = Locator(grid.y)
        m.d.comb += [x.advance.eq(self.i.valid), y.advance.eq(self.i.valid & x.ends)]
        valid, starts = delay_flag(m, self.i.valid, split), delay(m, x.starts, split)
        begins = delay_flag(m, self.i.valid & x.closes, split - 1)

        found = []
        for n in range(self._counts):
            marks = [pixel[n] for pixel in self.i.payload]
            found.append(stretch_of(m, Sum(1), marks, x, valid, starts, "stretch"))
        found += [delay(m, line, split + 1) for line in (y.starts, y.closes)]
        *held, top, bottom = registers = [Signal.like(it, name="held") for it in found]
        with m.If(delay_flag(m, begins, 2)):
            m.d.sync += Cat(registers).eq(Cat(found))
        return begins, held, top, bottom

    def _serve(self, m: Module, totals: Ram, taken: Value) -> Value:
        """Serve the host's reads while the RAM is not `taken`. Returns the RAM address to read."""
        select, parallelism = ceil_log2(self._counts), self._parallelism
        number, zone = self.host.addr[:select], self.host.addr[select:]
        turn = clocked(m, Array(n // parallelism for n in range(1 << select))[number], "turn")
        places = (n % parallelism if n < self._counts else parallelism for n in range(1 << select))
        place = clocked(m, Array(places)[number], "place")
        with m.If(~delay(m, taken, READ_CLOCKS)):
            m.d.sync += self.host.data.eq(Array([*totals.read_data, 0])[place])
        first = clocked(m, scaled(zone, self._turns), "first")
        return clocked(m, (first + turn)[: len(totals.read_addr)], "host_addr")


def _word_layout(grid: Grid, counts: int) -> tuple[int, int, int]:
    """The bits per count, the counts per word of the RAM, and the words (turns) per zone."""
    bits = int(grid.areas.max()).bit_length()
    turns = -(-counts // (_WORD_BITS // bits))
    return bits, -(-counts // turns), turns
