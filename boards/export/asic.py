"""Adapts the core to an ASIC, where memories are macros and the power-up state is random."""

import re
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Fragment, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...rtl.lib.pipeline import clocked
from ...rtl.lib.ram import Ram
from ...toolchain.verilog import to_verilog
from .annotations import INITIAL_ATTRIBUTE
from .asic_macros import Macros
from .power_up import with_power_up_reset

# Yosys's dummy register must keep its initial value, which triggers `always @*` in a simulator.
_INITIAL_VALUE = re.compile(r"^( *reg (?!\\\$auto\$verilog_backend)\S.*?) += \S+;$", re.MULTILINE)


class AsicCore(wiring.Component):
    """Wraps `core` so that every memory is a macro, and every table is loaded from its own ROM.

    The wrapper acts as the Amaranth platform of `core`, so that `get_ram` and `get_memory` replace
    the memories. It adds no latency. It has all the members of `core`, and two more.

    Members
    -------
    tables_rst : In(1)
        Hold this high after power-up for at least four clocks of each domain. It initialises the
        registers that have no other reset. The tables start to load when it falls.
    tables_ready : Out(1)
        High once every table has loaded. Release the resets of the clock domains only then.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core, self.macros = core, Macros()
        self._loaded: list[Value] = []
        super().__init__({**core.signature.members, "tables_rst": In(1), "tables_ready": Out(1)})
        for name in core.signature.members:
            setattr(self, name, getattr(core, name))

    def verilog(self, name: str) -> str:
        """The logic's Verilog, with no initial value on any register. This also fills `macros`."""
        return INITIAL_ATTRIBUTE.sub("", _INITIAL_VALUE.sub(r"\1 ;", to_verilog(self, name)))

    def elaborate(self, platform: Any) -> Module:
        m = with_power_up_reset(Fragment.get(self._core, platform=self), self.tables_rst)
        m.d.comb += self.tables_ready.eq(Cat(self._loaded).all())
        return m

    def get_ram(self, ram: Ram) -> Module:
        """Implement a `Ram` as a macro with an output register. `Ram` calls this platform hook."""
        m, word = Module(), Signal(ram.width)
        m.d.comb += Value.cast(ram.read_data).eq(clocked(m, word))
        if ram.read_only:
            m.submodules.rom = self._rom(ram, ram.read_addr, word)
            return m

        # The loader takes over the write port while its enable, `load[0]`, is high.
        load, normal = (
            self._load(m, ram),
            (ram.write_en, ram.write_addr, Value.cast(ram.write_data)),
        )
        write = (Mux(load[0], *sources) for sources in zip(load, normal, strict=True))
        m.submodules.ram = self._ram(ram.depth, ("sync", *write), ("sync", 1, ram.read_addr, word))
        return m

    def get_memory(self, memory: Memory) -> Instance:
        """Implement an Amaranth FIFO's memory as a macro. `Memory` calls this platform hook."""
        (write,), (read,) = memory.write_ports, memory.read_ports
        return self._ram(
            memory.depth,
            (write.domain, write.en, write.addr, write.data),
            (read.domain, read.en, read.addr, read.data),
        )

    def _load(self, m: Module, ram: Ram) -> tuple[Value, Value, Value]:
        """The enable, address and data that initialise a RAM after `tables_rst`, a word per clock.

        A table is copied from its ROM, and any other RAM is cleared. Clearing matters even where an
        unwritten word cancels out of a sum, because a four-state simulator would make that sum
        unknown.
        """
        word = Signal(ram.width)
        address = Signal(range(ram.depth + 1), reset_less=True)
        if ram.init is not None:
            m.submodules.rom = self._rom(ram, address, word)
        m.d.sync += address.eq(address + (address != ram.depth))
        # The enable and the address are delayed by one clock to match the ROM's latency.
        loading = clocked(m, address != ram.depth, "loading")
        self._loaded.append(~loading)
        return loading, clocked(m, address), word

    def _ram(self, depth: int, write: tuple[Any, ...], read: tuple[Any, ...]) -> Instance:
        """Instantiate a RAM macro. `write` and `read` are each (domain, enable, address, data)."""
        macro = self.macros.ram(depth, len(read[3]), two_clocks=write[0] != read[0])
        return Instance(
            macro.name,
            i_write_clk=ClockSignal(write[0]),
            i_write_en=write[1],
            i_write_addr=_sized(write[2], macro.address_bits),
            i_write_data=_sized(write[3], macro.width),
            i_read_clk=ClockSignal(read[0]),
            i_read_en=read[1],
            i_read_addr=_sized(read[2], macro.address_bits),
            o_read_data=read[3],
        )

    def _rom(self, ram: Ram, address: Value, word: Signal) -> Instance:
        macro = self.macros.rom(ram.depth, ram.width, ram.init or ())
        address = _sized(address, macro.address_bits)
        return Instance(macro.name, i_clk=ClockSignal(), i_addr=address, o_data=word)


def _sized(value: Value, bits: int) -> Value:
    """Truncate or zero-extend a value to `bits` bits."""
    return Cat(value, Const(0, bits))[:bits]
