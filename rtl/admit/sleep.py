"""When the stages that work on sub-areas and zones need their clock."""

from amaranth.hdl import Cat, Module, ResetSignal, Value

from ...spec.blocks import Reading, Table
from ..lib.gate import gated_domain
from ..lib.pipeline import clocked, timer
from ..ports import READING_CLOCKS, members_of
from ..stage import Stage
from ..stages import Stages
from .guard import Guard

_SPARE_CLOCKS = 64
"""More than a sub-area takes through the need stage, the decider or the prediction."""


def add_gates(m: Module, guard: Guard, stages: Stages, source: str = "sync") -> dict[str, str]:
    """Add the domains that are gated from `source`, and name that of each stage which can sleep."""
    awake = _awake(m, guard, stages)
    gated_domain(m, "slow", awake, ResetSignal(), source)
    domains = {stage.block.name: "slow" for stage in stages.sleepers}
    if solver := stages.solver:
        # All that reaches it comes from the sleepers. Its visits take a third of a 1080p frame.
        working = awake | solver.at_work | _accessed(m, [solver])
        rested = timer(m, working, solver.skipping_clocks, solver.skipping_clocks)
        gated_domain(m, "solving", working | ~rested, ResetSignal(), source)
        domains[solver.block.name] = "solving"
    return domains


def _awake(m: Module, guard: Guard, stages: Stages) -> Value:
    """High in every clock in which one of `stages.sleepers` may do something that counts.

    That is for a while after each row of sub-areas, after the boundary and after a reset. At
    1080p it comes to about an eighth of the time.
    """
    walking = Cat(stage.walking for stage in (stages.need, stages.prediction) if stage)
    passing = stages.need.i.valid | walking.any() | _accessed(m, stages.sleepers)
    beginning = guard.boundary | guard.idle | guard.restart | ResetSignal()
    after_passing = stages.patterns.tail + READING_CLOCKS + _SPARE_CLOCKS
    after_beginning = stages.deciding + _SPARE_CLOCKS
    rested = timer(m, passing, after_passing, after_passing)
    decided = timer(m, beginning, after_beginning, after_beginning, init=after_beginning)
    return passing | beginning | ~(rested & decided)


def _accessed(m: Module, stages: list[Stage]) -> Value:
    """The host writes a table, or turns to another entry of an array."""
    signs = []
    for stage in stages:
        ports = members_of(stage.control)
        signs += [ports[table.name].en for table in stage.block.all(Table)]
        entries = [ports[it.name].addr for it in stage.block.all(Reading) if it.depth]
        signs += [entry != clocked(m, entry) for entry in entries]
    return Cat(signs).any()
