"""Putting each mutant through the checks."""

import time
from collections.abc import Iterator
from enum import Enum
from functools import partial

from ...golden_model.description.panel import Panel
from ..checks import FRAMES, check, write_script
from ..harness import Harness
from ..simulator import Simulator
from .equivalence import equivalent
from .isolation import Ending, isolated
from .mutants import Mutant, Netlist

_PATIENCE, _GRACE_S = 20, 30
"""A mutant may take this many times as long as the unmutated netlist, and this much more."""


class Verdict(Enum):
    CAUGHT = "caught"
    EQUIVALENT = "proven equivalent"
    MISSED = "missed"
    BROKE = "broke the simulation"
    """No check found it, so it does not count as caught."""


def verdicts(
    panel: Panel, count: int, seed: int, frames: int = FRAMES
) -> Iterator[tuple[Mutant, Verdict]]:
    """Raises ZonelightError if the netlist fails the checks even without a mutation."""
    harness = Harness(panel, probed=True)
    netlist, script = Netlist(harness), write_script(harness.core, frames)
    mutants = netlist.draw(count, seed)
    simulator = Simulator(harness, netlist.with_mutants(mutants))
    start = time.monotonic()
    check(simulator, script)
    seconds = _PATIENCE * (time.monotonic() - start) + _GRACE_S
    for number, mutant in enumerate(mutants, 1):
        ending = isolated(partial(check, simulator, script, number), seconds)
        if ending is Ending.FAILED:
            yield mutant, Verdict.CAUGHT
        elif ending is Ending.BROKE:
            yield mutant, Verdict.BROKE
        else:
            yield mutant, Verdict.EQUIVALENT if equivalent(netlist, mutant) else Verdict.MISSED
