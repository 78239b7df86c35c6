"""Putting each mutant through the checks."""

import time
from collections.abc import Iterator, Sequence
from enum import Enum
from functools import partial

from ..stress import FRAMES
from ..stress.designs import DESIGNS
from .equivalence import equivalent
from .isolation import Ending, isolated
from .mutants import Mutant, Netlist

SUBJECTS = [subject for design in DESIGNS.values() for subject in design.subjects]

_PATIENCE, _GRACE_S = 20, 30
"""A mutant may take this many times as long as the unmutated netlist, and this much more."""


class Verdict(Enum):
    CAUGHT = "caught"
    EQUIVALENT = "proven equivalent"
    MISSED = "missed"
    BROKE = "broke the simulation"
    """No check found it, so it does not count as caught."""


def verdicts(
    subjects: Sequence[str], count: int, seed: int, frames: int = FRAMES
) -> Iterator[tuple[str, Mutant, Verdict]]:
    """For `count` mutants of each subject. Those of one design share a build.

    Raises ZonelightError if a netlist fails the checks even without a mutation.
    """
    for design in DESIGNS.values():
        if not (own := [subject for subject in design.subjects if subject in subjects]):
            continue
        built = design.build(frames)
        netlist = Netlist(built, design.subjects)
        drawn = [(name, mutant) for name in own for mutant in netlist.draw(name, count, seed)]
        checks = built.checks(netlist.with_mutants([mutant for _, mutant in drawn]))
        start = time.monotonic()
        checks(0)
        seconds = _PATIENCE * (time.monotonic() - start) + _GRACE_S
        for number, (subject, mutant) in enumerate(drawn, 1):
            ending = isolated(partial(checks, number), seconds)
            yield subject, mutant, _verdict(ending, netlist, mutant)


def _verdict(ending: Ending, netlist: Netlist, mutant: Mutant) -> Verdict:
    if ending is Ending.PASSED:
        return Verdict.EQUIVALENT if equivalent(netlist, mutant) else Verdict.MISSED
    return Verdict.CAUGHT if ending is Ending.FAILED else Verdict.BROKE
