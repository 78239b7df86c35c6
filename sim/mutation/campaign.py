"""Runs the stress tests on each mutant, and gives each mutant a verdict."""

import time
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import partial

from ..stress import FRAMES
from ..stress.designs import DESIGNS
from .equivalence import equivalent
from .isolation import Outcome, run_isolated
from .mutants import Mutant, Netlist

SUBJECTS = [subject for design in DESIGNS.values() for subject in design.subjects]

_TIME_FACTOR, _EXTRA_SECONDS = 20, 30
"""A mutant's time limit is the unmutated netlist's time, times the factor, plus the seconds."""


class Verdict(Enum):
    """What became of a mutant. Each value is the text that the command prints."""

    CAUGHT = "caught"
    EQUIVALENT = "proven equivalent"
    MISSED = "missed"
    CRASHED = "broke the simulation"
    """The simulation crashed or ran out of time. No check failed, so the mutant is not caught."""


def verdicts(
    subjects: Sequence[str], count: int, seed: int, frames: int = FRAMES
) -> Iterator[tuple[str, Mutant, Verdict]]:
    """Yield (subject, mutant, verdict) for up to `count` mutants of each subject.

    All the mutants of one design share a Verilator build. Raises ZonelightError if a netlist fails
    its stress test even without a mutation.
    """
    for design in DESIGNS.values():
        if not (selected := [subject for subject in design.subjects if subject in subjects]):
            continue
        built = design.build(frames)
        netlist = Netlist(built, design.subjects)
        drawn = [(name, mutant) for name in selected for mutant in netlist.draw(name, count, seed)]
        test = built.compile_test(netlist.verilog_with_mutants([mutant for _, mutant in drawn]))
        start = time.monotonic()
        test(0)
        seconds = _TIME_FACTOR * (time.monotonic() - start) + _EXTRA_SECONDS
        for number, (subject, mutant) in enumerate(drawn, 1):
            outcome = run_isolated(partial(test, number), seconds)
            yield subject, mutant, _verdict(outcome, netlist, mutant)


def _verdict(outcome: Outcome, netlist: Netlist, mutant: Mutant) -> Verdict:
    if outcome is Outcome.PASSED:
        return Verdict.EQUIVALENT if equivalent(netlist, mutant) else Verdict.MISSED
    return Verdict.CAUGHT if outcome is Outcome.FAILED else Verdict.CRASHED
