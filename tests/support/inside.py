"""Gives a formal proof access to a component's internal signals, for stating invariants."""

from amaranth.hdl import Fragment, Module, Mux, Signal, Value
from amaranth.hdl._ast import AnyConst, AnySeq

from zonelight.rtl.lib.pipeline import delay
from zonelight.rtl.lib.ram import READ_CLOCKS


def anything(m, shape, kind=AnySeq):
    """A value that the solver chooses anew in every clock, or only once if `kind` is AnyConst."""
    value = Signal(shape)
    if len(value):
        m.d.comb += value.eq(kind(shape))
    return value


class _WatchedRams:
    """A platform that reduces each RAM to one entry, at an address that the solver chooses.

    A read of any other address returns an arbitrary value. Whatever is proven of that one entry
    holds for every entry, and the RAM's depth adds nothing to the solver's work.
    """

    def get_ram(self, ram):
        m = Module()
        ram.watched = anything(m, range(ram.depth), AnyConst)
        ram.entry = Signal(ram.write_data.shape(), reset_less=True)
        written = ram.write_en & (ram.write_addr == ram.watched)
        with m.If(written):
            m.d.sync += ram.entry.eq(ram.write_data)
        read = Mux((ram.read_addr == ram.watched) & ~written, ram.entry, anything(m, ram.width))
        m.d.comb += Value.cast(ram.read_data).eq(delay(m, read, READ_CLOCKS))
        return m


class Inside:
    """An elaborated component. `inside["name"]` lists the signals of that name, oldest first."""

    def __init__(self, fragment):
        self._fragment, self.component = fragment, fragment.origins[0]
        driven = (s for group in fragment.statements.values() for s in group._lhs_signals())
        self.signals = sorted(driven, key=lambda signal: signal.duid)

    @classmethod
    def add(cls, m, component, *inputs):
        """Add `component` to `m` with its RAMs reduced, and let the solver drive `inputs`."""
        m.submodules += (fragment := Fragment.get(component, _WatchedRams()))
        for port in map(Value.cast, inputs):
            m.d.comb += port.eq(anything(m, len(port)))
        return cls(fragment)

    def __getitem__(self, name):
        found = [signal for signal in self.signals if signal.name == name]
        assert found, f"{type(self.component).__name__} has no signal {name}"
        return found

    def part(self, name):
        """The same view of the submodule `name`."""
        return Inside(self._fragment.find_subfragment(name))
