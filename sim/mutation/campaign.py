"""Putting each mutant through the checks."""

from collections.abc import Iterator
from enum import Enum

from ...golden_model.description.errors import ZonelightError
from ...golden_model.description.panel import Panel
from ..checks import FRAMES, check, write_script
from ..harness import Harness
from ..simulator import Simulator
from .equivalence import equivalent
from .mutants import Mutant, Netlist


class Verdict(Enum):
    CAUGHT = "caught"
    EQUIVALENT = "proven equivalent"
    MISSED = "missed"


def verdicts(
    panel: Panel, count: int, seed: int, frames: int = FRAMES
) -> Iterator[tuple[Mutant, Verdict]]:
    """Raises ZonelightError if the netlist fails the checks even without a mutation."""
    harness = Harness(panel, probed=True)
    netlist, script = Netlist(harness), write_script(harness.core, frames)
    mutants = netlist.draw(count, seed)
    simulator = Simulator(harness, netlist.with_mutants(mutants))
    check(simulator, script)
    for number, mutant in enumerate(mutants, 1):
        try:
            check(simulator, script, number)
        except ZonelightError:
            yield mutant, Verdict.CAUGHT
        else:
            yield mutant, Verdict.EQUIVALENT if equivalent(netlist, mutant) else Verdict.MISSED
