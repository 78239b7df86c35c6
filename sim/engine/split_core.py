"""The core cut into two halves that can be simulated apart. See halves.py for how they are run.

The *deciding* half measures the picture and works out the duties. The *showing* half has the
stages whose path carries pixels. The cut is found from the wires in `Core` itself, so a new stage
needs no entry here.
"""

from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Cat, ClockDomain, ClockSignal, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring

from ...rtl.core import Core
from ...spec.panel import Panel
from .clock_gates import GatedCore


class SplitCore(GatedCore):
    """A gated core in which a recording can stand in for the deciding half.

    Attributes
    ----------
    link_out : Signal, output
        All that the deciding half gives the showing half in this clock.
    link_in : Signal, input
        A recording of `link_out`, which takes its place while `replays` is high.
    replays : Signal(1), input
        Also stops the deciding stages' clock. Verilator would keep much of them if only their
        outputs were unused.
    """

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        stages: list[Any] = list(self._stages)
        self._showing = [stage for stage in stages if stage.spec.path.carries_pixels]
        self._deciding = [stage for stage in stages if stage not in self._showing]
        width = sum(len(wire.lhs) for wire in self._crossing(Core.elaborate(self, None)))
        self.link_out, self.link_in, self.replays = Signal(width), Signal(width), Signal()

    def _add_gates(self, m: Module, source: str = "sync") -> dict[str, str]:
        self._cut(m)
        m.domains.deciding = domain = ClockDomain(local=True)
        m.d.comb += [
            domain.clk.eq(ClockSignal(source) & ~self.replays),
            domain.rst.eq(ResetSignal()),
        ]
        domains = {stage.block.name: "deciding" for stage in self._deciding}
        return domains | super()._add_gates(m, "deciding")

    def _cut(self, m: Module) -> None:
        wires = self._crossing(m)
        values = [Signal(len(wire.lhs), name="crossing") for wire in wires]
        m.d.comb += [value.eq(wire.rhs) for value, wire in zip(values, wires, strict=True)]
        m.d.comb += self.link_out.eq(Cat(values))
        with m.If(self.replays):  # the last assignment wins
            m.d.comb += Cat(wire.lhs for wire in wires).eq(self.link_in)

    def _crossing(self, m: Module) -> list[Any]:
        """The core's assignments that take a deciding stage's output towards a showing stage.

        The search goes back from the showing stages' inputs, through any delays that the core has.
        Amaranth has no public way to look into a module.
        """
        sources = _ports(self._deciding, wiring.Out)
        sinks = _ports(self._showing, wiring.In)
        waiting = [(domain, it) for domain, its in m._statements.items() for it in its]
        crossing = []
        while reached := [it for it in waiting if sinks & _ids(it[1]._lhs_signals())]:
            waiting = [it for it in waiting if not any(it is other for other in reached)]
            for domain, statement in reached:
                read = _ids(statement._rhs_signals())
                if not sources & read:
                    sinks |= read
                elif domain == "comb" and hasattr(statement, "rhs"):
                    crossing.append(statement)
                else:
                    raise ValueError(f"to cross between the halves, make it a wire: {statement!r}")
        return crossing


def _ports(stages: Iterable[wiring.Component], direction: wiring.Flow) -> set[int]:
    return _ids(
        Value.cast(value)
        for stage in stages
        for _, member, value in stage.signature.flatten(stage)
        if member.flow == direction
    )


def _ids(signals: Iterable[Value]) -> set[int]:
    """Signals cannot be hashed, since `==` makes hardware of them."""
    return set(map(id, signals))
