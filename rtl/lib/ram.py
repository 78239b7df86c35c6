"""The one RAM of the design, and tables made of it."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from amaranth.hdl import Const, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ...golden_model.description.blocks import Table
from .pipeline import clocked

READ_CLOCKS = 2


class Ram(wiring.Component):
    """One write port and one read port. `read_data` follows `read_addr` by READ_CLOCKS.

    A read of an address in the very clock that it is written is undefined, and so are the
    contents before the first write unless `init` gives them. That is what block RAMs and ASIC
    macros can all do without extra logic. A platform with a `get_ram` method supplies its own.
    """

    def __init__(
        self,
        shape: ShapeLike,
        depth: int,
        init: Sequence[int] | None = None,
        read_only: bool = False,
    ) -> None:
        self.read_only = read_only
        self.width, self.depth, self.init = Shape.cast(shape).width, depth, init
        super().__init__(
            {
                "write_addr": In(range(depth)),
                "write_data": In(shape),
                "write_en": In(1),
                "read_addr": In(range(depth)),
                "read_data": Out(shape),
            }
        )

    def write(self, addr: Any, value: Any, enable: Any) -> list[Any]:
        """The statements that drive the write port."""
        return [self.write_addr.eq(addr), self.write_data.eq(value), self.write_en.eq(enable)]

    def elaborate(self, platform: Any) -> Module:
        if hasattr(platform, "get_ram"):
            return platform.get_ram(self)
        m = Module()
        init = [int(value) % (1 << self.width) for value in self.init or ()]
        banks, outputs = list(_banks(self.width, self.depth)), []
        for bank, (base, bits) in enumerate(banks):
            depth = min(self.depth - base, 1 << bits)
            cells = m.submodules[f"cells{bank}"] = memory.Memory(
                shape=self.width,
                depth=max(depth, 2),
                init=init[base : base + depth],
                attrs={"no_rw_check": 1},
            )
            write, read = cells.write_port(), cells.read_port()
            m.d.comb += [
                write.addr.eq(self.write_addr[:bits]),
                write.data.eq(self.write_data),
                write.en.eq(self.write_en & (self.write_addr[bits:] == base >> bits)),
                read.addr.eq(self.read_addr[:bits]),
            ]
            word = clocked(m, read.data)
            if len(banks) > 1:
                word = Mux(clocked(m, clocked(m, self.read_addr[bits:]) == base >> bits), word, 0)
            outputs.append(word)
        m.d.comb += Value.cast(self.read_data).eq(reduce(or_, outputs))
        return m


def _banks(width: int, depth: int) -> Iterator[tuple[int, int]]:
    """The first address and the address bits of each row of 18-kbit block RAMs.

    A deep RAM is made of banks here and not by the synthesiser, which would choose among them
    before the output register: on the slowest path of the whole design.
    """
    narrow = {1: 14, 2: 13, 3: 12, 4: 12}.get(width, 11 if width <= 9 else 10)
    base = 0
    while base < depth:
        # Slices of 2,048 x 9 bits take no more blocks than wider ones, and halve the choice.
        bits = max(narrow, 11) if depth - base >= 2048 else narrow
        yield base, bits
        base += 1 << bits


def look_up(m: Module, table: Table, port: Any, addr: Value) -> Value:
    """Entry `addr` of a table, READ_CLOCKS later. `port` is the table's member of `control`."""
    return look_up_row(m, table, port, addr, 1)[0]


def look_up_row(m: Module, table: Table, port: Any, addr: Value, abreast: int) -> data.View:
    """Entries `addr * abreast` onwards of a table, all at once. `abreast` is a power of two."""
    shape, select = Shape(table.bits, table.signed), (abreast - 1).bit_length()
    row = Signal(data.ArrayLayout(shape, abreast), name=table.name)
    for column in range(abreast):
        ram = Ram(shape, table.depth // abreast, table.values[column::abreast].tolist())
        m.submodules += ram
        m.d.comb += [
            *ram.write(port.addr[select:], port.data, port.en & (port.addr[:select] == column)),
            ram.read_addr.eq(addr),
            row[column].eq(ram.read_data),
        ]
    return row


def rom(m: Module, values: Any, addr: Value) -> Value:
    """Entry `addr` of an array of constants that are not negative, READ_CLOCKS later."""
    entries = np.ravel(values).tolist()
    if len(set(entries)) == 1:
        return Const(entries[0])
    m.submodules += (ram := Ram(range(max(entries) + 1), len(entries), entries, read_only=True))
    m.d.comb += [*ram.write(0, 0, 0), ram.read_addr.eq(addr)]
    return ram.read_data
