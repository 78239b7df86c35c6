"""Mutate the netlists of small designs, and count the mutants that the stress tests catch."""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...spec.errors import ZonelightError
from ..stress import FRAMES
from .campaign import SUBJECTS, Verdict, verdicts

_TARGET = 0.95
"""The fraction that must be caught, of the mutants that are not proven equivalent."""
_LIMITS = {"mutants": range(1, 5001), "frames": range(1, 10001), "seed": range(1, 1 << 31)}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the campaign and print its results. Return 0 if enough mutants are caught, or else 1."""
    parser = argparse.ArgumentParser("python -m zonelight.sim.mutation", description=__doc__)
    parser.add_argument(
        "--subjects",
        nargs="+",
        choices=["all", *SUBJECTS],
        default=["core"],
        metavar="NAME",
        help=f"what to mutate: all, or any of {', '.join(SUBJECTS)} (default: core)",
    )
    parser.add_argument(
        "--mutants", type=int, default=200, help="mutants per subject (default: 200)"
    )
    parser.add_argument("--seed", type=int, default=2, help="seed of the sample (default: 2)")
    parser.add_argument(
        "--frames", type=int, default=FRAMES, help=f"frames in a core's test (default: {FRAMES})"
    )
    arguments = parser.parse_args(argv)
    for name, allowed in _LIMITS.items():
        if getattr(arguments, name) not in allowed:
            parser.error(f"--{name} must be from {allowed[0]} to {allowed[-1]}")

    subjects = SUBJECTS if "all" in arguments.subjects else arguments.subjects
    tallies = defaultdict[str, Counter[Verdict]](Counter)
    for subject, mutant, verdict in verdicts(
        subjects, arguments.mutants, arguments.seed, arguments.frames
    ):
        tallies[subject][verdict] += 1
        if verdict is not Verdict.CAUGHT:
            print(f"{subject}, {verdict.value}: {mutant}", flush=True)
    tally = sum(tallies.values(), Counter[Verdict]())
    for name, row in {**tallies, "all": tally}.items():
        counts = ", ".join(f"{row[verdict]} {verdict.value}" for verdict in Verdict)
        print(f"{name + ':':15} {row.total()} mutants: {counts}")
    caught, counted = tally[Verdict.CAUGHT], tally.total() - tally[Verdict.EQUIVALENT]
    print(
        f"Caught {caught} of the {counted} that may change behaviour; the target is {_TARGET:.0%}."
    )
    return int(caught < _TARGET * counted)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ZonelightError as error:
        sys.exit(f"error: {error}")
