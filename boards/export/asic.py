"""The core for a process whose memories are macros and whose power-up state is random."""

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

# Yosys's own dummy register keeps its value: that is what starts `always @*` in a simulator.
_INITIAL_VALUE = re.compile(r"^( *reg (?!\\\$auto\$verilog_backend)\S.*?) += \S+;$", re.MULTILINE)


class AsicCore(wiring.Component):
    """`core` with every memory in a macro, and each table loaded from a ROM of its own.

    Members, besides those of `core`
    --------------------------------
    tables_rst : high for at least four clocks of each domain, after power-up. It sets the
        registers that no other reset does, and the tables load when it falls.
    tables_ready : they all have. Release the resets of the two domains only then.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core, self.macros = core, Macros()
        self._loaded: list[Value] = []
        super().__init__({**core.signature.members, "tables_rst": In(1), "tables_ready": Out(1)})
        for name in core.signature.members:
            setattr(self, name, getattr(core, name))

    def verilog(self, name: str) -> str:
        """The logic, in which no register has an initial value. It fills `macros`."""
        return INITIAL_ATTRIBUTE.sub("", _INITIAL_VALUE.sub(r"\1 ;", to_verilog(self, name)))

    def elaborate(self, platform: Any) -> Module:
        m = with_power_up_reset(Fragment.get(self._core, platform=self), self.tables_rst)
        m.d.comb += self.tables_ready.eq(Cat(self._loaded).all())
        return m

    def get_ram(self, ram: Ram) -> Module:
        """The platform hook of `Ram`."""
        m, word = Module(), Signal(ram.width)
        m.d.comb += Value.cast(ram.read_data).eq(clocked(m, word))
        if ram.read_only:
            m.submodules.rom = self._rom(ram, ram.read_addr, word)
            return m

        load, own = self._load(m, ram), (ram.write_en, ram.write_addr, Value.cast(ram.write_data))
        write = (Mux(load[0], *choice) for choice in zip(load, own, strict=True))
        m.submodules.ram = self._ram(ram.depth, ("sync", *write), ("sync", 1, ram.read_addr, word))
        return m

    def get_memory(self, memory: Memory) -> Instance:
        """The platform hook of Amaranth's FIFOs."""
        (write,), (read,) = memory.write_ports, memory.read_ports
        return self._ram(
            memory.depth,
            (write.domain, write.en, write.addr, write.data),
            (read.domain, read.en, read.addr, read.data),
        )

    def _load(self, m: Module, ram: Ram) -> tuple[Value, Value, Value]:
        """The writes that copy a table's ROM, or clear any other RAM, after `tables_rst`.

        Where an unwritten word cancels out of a sum, the sum would still be unknown to a
        simulator with four states.
        """
        word = Signal(ram.width)
        address = Signal(range(ram.depth + 1), reset_less=True)
        if ram.init is not None:
            m.submodules.rom = self._rom(ram, address, word)
        m.d.sync += address.eq(address + (address != ram.depth))
        loading = clocked(m, address != ram.depth, "loading")
        self._loaded.append(~loading)
        return loading, clocked(m, address), word

    def _ram(self, depth: int, write: tuple[Any, ...], read: tuple[Any, ...]) -> Instance:
        """Each port is its domain, enable, address and data."""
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
    return Cat(value, Const(0, bits))[:bits]
