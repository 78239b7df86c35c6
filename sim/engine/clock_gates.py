"""Clock gates that make the simulation faster. No FPGA build or export has them.

Verilator evaluates every register of a clock domain at each of its edges. The stages that work on
sub-areas and zones are idle for about seven eighths of a 1080p frame, and the solver for about two
thirds, so `GatedCore` stops their clocks then. It changes the netlist that `Core` gives, and the
RTL knows nothing of it. A stage that is not named here keeps its clock, which is always safe.
"""

from collections.abc import Mapping
from typing import Any

from amaranth.hdl import (
    Cat,
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Fragment,
    Module,
    ResetSignal,
    Signal,
    Value,
)

from ...rtl.core import Core
from ...rtl.lib.pipeline import clocked, timer
from ...rtl.ports import READING_CLOCKS, members_of
from ...rtl.stage import Stage
from ...spec.blocks import Reading, Table

_SLEEPERS = ("need", "prediction", "patterns", "decider", "temporal", "brightness", "power")
"""The stages that share one gate. The solver has its own."""

_SHARED_RAMS = {"prediction": "states"}
"""By stage, how the names start of the RAMs that the solver reads while that stage sleeps."""

_SPARE_CLOCKS = 64
"""More than a sub-area takes through the level filter, the mode selector or the predictor."""


def gated_domain(
    m: Module, name: str, needed: Value, reset: Value | None, source: str = "sync"
) -> None:
    """Add a domain that has only those edges of `source` before which `needed` is high.

    The gate opens and closes at the falling edge, so it cuts no pulse short.
    """
    falling = ClockDomain(f"{name}_falling", clk_edge="neg", reset_less=True, local=True)
    domain, passes = ClockDomain(name, reset_less=reset is None, local=True), Signal(init=1)
    m.domains += [falling, domain]
    m.d[falling.name] += passes.eq(needed)
    m.d.comb += [falling.clk.eq(ClockSignal(source)), domain.clk.eq(ClockSignal(source) & passes)]
    if reset is not None:
        m.d.comb += domain.rst.eq(reset)


class GatedCore(Core):
    """The core, with the same ports and results, whose idle stages get no clock edges."""

    def elaborate(self, platform: Any) -> Any:
        m = super().elaborate(platform)
        domains = self._add_gates(m)
        return _moved(Fragment.get(m, platform), domains)

    def _add_gates(self, m: Module, source: str = "sync") -> dict[str, str]:
        """Add the domains that are gated from `source`, and name that of each gated stage."""
        sleepers = [stage for stage in self._stages if stage.block.name in _SLEEPERS]
        awake = self._awake(m, sleepers)
        gated_domain(m, "slow", awake, ResetSignal(), source)
        domains = {stage.block.name: "slow" for stage in sleepers}
        if solver := self._stages.solver:
            # All of the solver's inputs come from the sleepers, so `awake` covers them.
            working = awake | solver.busy | _accessed(m, [solver])
            rested = timer(m, working, solver.skipping_clocks, solver.skipping_clocks)
            gated_domain(m, "solving", working | ~rested, ResetSignal(), source)
            domains[solver.block.name] = "solving"
        return domains

    def _awake(self, m: Module, sleepers: list[Stage]) -> Value:
        """High in every clock in which one of the sleepers may do something that counts.

        That is for a while after each row of sub-areas, each frame boundary and each reset.
        """
        guard, stages = self._guard, self._stages
        busy = Cat(stage.busy for stage in (stages.need, stages.prediction) if stage)
        passing = stages.need.i.valid | busy.any() | _accessed(m, sleepers)
        beginning = guard.boundary | guard.idle | guard.restart | ResetSignal()
        after_passing = stages.patterns.tail + READING_CLOCKS + _SPARE_CLOCKS
        after_beginning = stages.deciding + _SPARE_CLOCKS
        rested = timer(m, passing, after_passing, after_passing)
        decided = timer(m, beginning, after_beginning, after_beginning, init=after_beginning)
        return passing | beginning | ~(rested & decided)


def _accessed(m: Module, stages: list[Stage]) -> Value:
    """High when the host writes one of these stages' tables, or reads another array entry."""
    signs = []
    for stage in stages:
        ports = members_of(stage.control)
        signs += [ports[table.name].en for table in stage.block.all(Table)]
        entries = [ports[it.name].addr for it in stage.block.all(Reading) if it.depth]
        signs += [entry != clocked(m, entry) for entry in entries]
    return Cat(signs).any()


def _moved(core: Fragment, domains: Mapping[str, str]) -> Fragment:
    """The core with each named stage in its new clock domain, apart from its shared RAMs."""
    for index, (stage, name, place) in enumerate(core.subfragments):
        if name in domains:
            moved = DomainRenamer(domains[name])(stage)
            for inner, part in enumerate(stage.subfragments):
                if name in _SHARED_RAMS and (part[1] or "").startswith(_SHARED_RAMS[name]):
                    moved.subfragments[inner] = part
            core.subfragments[index] = moved, name, place
    return core
