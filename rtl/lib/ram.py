"""Every RAM of the design, and the look-up tables that are made of them.

All memories go through `Ram`, so that an ASIC export can swap them for macros, and so that each is
cut to fit 18-kbit block RAMs in one way.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, ClassVar

import numpy as np
from amaranth.hdl import Const, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...spec.blocks import Table
from .pipeline import clocked

READ_CLOCKS = 2
"""The read latency: one clock in the RAM, and one in its output register."""

_BLOCK_BITS = 18 * 1024

_FEW_BITS = 512
"""If a RAM is wider than 36 bits by this many bits in all, about 120 LUTs hold the excess."""

_HALF_BLOCK = 512
"""A table of at most this many words leaves half of a block RAM free for another table."""


class Ram(wiring.Component):
    """A simple dual-port RAM: one write port and one read port, on one clock.

    A read of an address in the very clock that it is written is undefined, and so are the contents
    before the first write unless `init` gives them. Block RAMs and ASIC macros all behave so
    without extra logic. A platform with a `get_ram` method supplies its own implementation.
    `in_block` asks for a block RAM even where LUTs would do.

    Members
    -------
    write_addr : In(range(depth))
        The address to write.
    write_data : In(shape)
        The word to write.
    write_en : In(1)
        High in the clock of a write.
    read_addr : In(range(depth))
        The address to read, in every clock.
    read_data : Out(shape)
        The word at `read_addr`, READ_CLOCKS later.
    """

    _READ_PORTS: ClassVar[tuple[str, ...]] = ("read",)

    def __init__(
        self,
        shape: ShapeLike,
        depth: int,
        init: Sequence[int] | None = None,
        read_only: bool = False,
        in_block: bool = False,
    ) -> None:
        self.read_only = read_only
        self._attrs = {"no_rw_check": 1, **({"ram_style": "block"} if in_block else {})}
        self.width, self.depth, self.init = Shape.cast(shape).width, depth, init
        members = {"write_addr": In(range(depth)), "write_data": In(shape), "write_en": In(1)}
        for port in self._READ_PORTS:
            members |= {f"{port}_addr": In(range(depth)), f"{port}_data": Out(shape)}
        super().__init__(members)

    def write(self, addr: Any, value: Any, enable: Any) -> list[Any]:
        """The statements that drive the write port."""
        return [self.write_addr.eq(addr), self.write_data.eq(value), self.write_en.eq(enable)]

    def elaborate(self, platform: Any) -> Module:
        if hasattr(platform, "get_ram"):
            return platform.get_ram(self)
        m = Module()
        self._build(m, self.write_addr, [(self.read_addr, self.read_data)])
        return m

    def _build(self, m: Module, write_addr: Value, reads: list[tuple[Value, Any]]) -> None:
        """Tile the RAM from columns and banks. `reads` has each read port's address and data."""
        columns = _columns(self.width, self.depth)
        for low, width in zip(np.cumsum([0, *columns]).tolist(), columns, strict=False):
            init = [int(value) >> low & (1 << width) - 1 for value in self.init or ()]
            banks, words = list(_banks(width, self.depth)), [list[Value]() for _ in reads]
            for bank, (base, bits) in enumerate(banks):
                depth = min(self.depth - base, 1 << bits)
                cells = m.submodules[f"cells{bank}" + f"_{low}" * (low > 0)] = memory.Memory(
                    shape=width,
                    depth=max(depth, 2),
                    init=init[base : base + depth],
                    attrs=self._attrs,
                )
                write = cells.write_port()
                m.d.comb += [
                    write.addr.eq(write_addr[:bits]),
                    write.data.eq(Value.cast(self.write_data)[low:]),
                    write.en.eq(self.write_en & (write_addr[bits:] == base >> bits)),
                ]
                for (addr, _), found in zip(reads, words, strict=True):
                    read = cells.read_port()
                    m.d.comb += read.addr.eq(addr[:bits])
                    if addr is write_addr:
                        m.d.comb += read.en.eq(~write.en)
                    word = clocked(m, read.data)
                    if len(banks) > 1:
                        word = Mux(clocked(m, clocked(m, addr[bits:]) == base >> bits), word, 0)
                    found.append(word)
            for (_, output), found in zip(reads, words, strict=True):
                m.d.comb += Value.cast(output)[low : low + width].eq(reduce(or_, found))


class OnePortRam(Ram):
    """A `Ram` with the same members, in which one port of a block RAM both writes and reads.

    A write takes the place of that clock's read, and nothing may rely on the lost read. A RAM of up
    to 1,024 words repeats the previous read then.
    """

    def elaborate(self, platform: Any) -> Module:
        if hasattr(platform, "get_ram"):
            return platform.get_ram(self)
        m, addr = Module(), Signal.like(self.read_addr, name="addr")
        m.d.comb += addr.eq(Mux(self.write_en, self.write_addr, self.read_addr))
        self._build(m, addr, [(addr, self.read_data), *self._other_reads()])
        return m

    def _other_reads(self) -> list[tuple[Value, Any]]:
        return []


class TwoPortRam(OnePortRam):
    """A `OnePortRam` that also reads through the block RAM's second port.

    Where RAMs have no two such ports, as on an iCE40 or with `get_ram`, it is built as two copies.

    Members
    -------
    second_addr : In(range(depth))
        Another address to read. No write disturbs this port.
    second_data : Out(shape)
        The word at `second_addr`, READ_CLOCKS later.
    """

    _READ_PORTS = ("read", "second")

    def elaborate(self, platform: Any) -> Module:
        if not hasattr(platform, "get_ram"):
            return super().elaborate(platform)
        m = Module()
        for addr, word in [(self.read_addr, self.read_data), *self._other_reads()]:
            m.submodules += (copy := Ram(self.width, self.depth, self.init))
            m.d.comb += [
                *copy.write(self.write_addr, self.write_data, self.write_en),
                copy.read_addr.eq(addr),
                Value.cast(word).eq(copy.read_data),
            ]
        return m

    def _other_reads(self) -> list[tuple[Value, Any]]:
        return [(self.second_addr, self.second_data)]


def _columns(width: int, depth: int) -> list[int]:
    """The widths to cut a RAM into. Bits that do not fill a slice of 9 go into deeper blocks."""
    rest = width % 9
    if width - rest == 36 and 0 < rest * depth <= _FEW_BITS:
        return [36, rest]
    narrow = [rest] if rest < 5 else [4, rest - 4]
    apart = [w for w in (width - rest, *narrow) if w]
    return min([width], apart, key=lambda widths: sum(_blocks(w, depth) for w in widths))


def _blocks(width: int, depth: int) -> int:
    return sum(-(-(width << bits) // _BLOCK_BITS) for _, bits in _banks(width, depth))


def _banks(width: int, depth: int) -> Iterator[tuple[int, int]]:
    """The first address and the address bits of each row of 18-kbit block RAMs.

    A deep RAM is made of banks here and not by the synthesiser, which would choose among them
    before the output register: on the slowest path of the whole design.
    """
    narrow = {1: 14, 2: 13, 3: 12, 4: 12}.get(width, 11 if width <= 9 else 10)
    base = 0
    while base < depth:
        # Slices of 2,048 x 9 bits take no more blocks than wider ones, and halve the choice.
        bits = max(narrow, 11) if depth - base > 1536 else narrow
        yield base, bits
        base += 1 << bits


def look_up(m: Module, table: Table, port: Any, addr: Value, *, shares: bool = False) -> Value:
    """Entry `addr` of a table, READ_CLOCKS later. `port` is the table's member of `control`.

    With `shares`, a small table uses only one port of its block RAM, so that the build can put
    another table behind the other port.
    """
    return look_up_row(m, table, port, addr, 1, shares=shares)[0]


def look_up_row(
    m: Module, table: Table, port: Any, addr: Value, parallelism: int, *, shares: bool = False
) -> data.View:
    """The `parallelism` entries of a table from `addr * parallelism` on, all in one clock.

    `parallelism` is a power of two. The other arguments are those of `look_up`.
    """
    shape, select = Shape(table.bits, table.signed), (parallelism - 1).bit_length()
    row, depth = (
        Signal(data.ArrayLayout(shape, parallelism), name=table.name),
        table.depth // parallelism,
    )
    # Half a block RAM saves 170 LUTs, but several halves for a few words each would be wasted.
    halves = shares and (32 if parallelism == 1 else 64) < depth <= _HALF_BLOCK
    for column in range(parallelism):
        init = table.values[column::parallelism].tolist()
        ram = OnePortRam(shape, depth, init, in_block=True) if halves else Ram(shape, depth, init)
        m.submodules += ram
        m.d.comb += [
            *ram.write(port.addr[select:], port.data, port.en & (port.addr[:select] == column)),
            ram.read_addr.eq(addr),
            row[column].eq(ram.read_data),
        ]
    return row


def look_up_each(m: Module, table: Table, port: Any, lanes: Iterable[Any]) -> list[list[Value]]:
    """A table entry for each address of each lane, READ_CLOCKS later.

    Each two addresses share one copy of the table. In the clock of a write by the host, the first
    of the two repeats its previous entry.
    """
    lanes = [list(lane) for lane in lanes]
    addrs, entries = [addr for lane in lanes for addr in lane], []
    for first, second in zip(addrs[::2], addrs[1::2], strict=False):
        ram = TwoPortRam(Shape(table.bits, table.signed), table.depth, table.values.tolist())
        m.submodules += ram
        m.d.comb += ram.write(port.addr, port.data, port.en)
        m.d.comb += [ram.read_addr.eq(first), ram.second_addr.eq(second)]
        entries += [ram.read_data, ram.second_data]
    if len(addrs) % 2:
        entries.append(look_up(m, table, port, addrs[-1], shares=True))
    return [[entries.pop(0) for _ in lane] for lane in lanes]


def rom(m: Module, values: Any, addr: Value) -> Value:
    """Entry `addr` of an array of constants that are not negative, READ_CLOCKS later."""
    entries = np.ravel(values).tolist()
    if len(set(entries)) == 1:
        return Const(entries[0])
    m.submodules += (ram := Ram(range(max(entries) + 1), len(entries), entries, read_only=True))
    m.d.comb += [*ram.write(0, 0, 0), ram.read_addr.eq(addr)]
    return ram.read_data
