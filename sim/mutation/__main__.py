"""Mutate the netlist of a small core, and count the mutants that the tests' checks catch."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence

from ...golden_model.description.errors import ZonelightError
from ..checks import FRAMES, small_panel
from .campaign import Verdict, verdicts

_TARGET = 0.95
_LIMITS = {"mutants": range(1, 5001), "frames": range(1, 10001), "seed": range(1, 1 << 31)}


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 if the target is reached."""
    parser = argparse.ArgumentParser("python -m zonelight.sim.mutation", description=__doc__)
    parser.add_argument("--mutants", type=int, default=200, help="how many (default: 200)")
    parser.add_argument("--seed", type=int, default=2, help="chooses the mutants (default: 2)")
    parser.add_argument(
        "--frames", type=int, default=FRAMES, help=f"of checks (default: the tests' {FRAMES})"
    )
    arguments = parser.parse_args(argv)
    for name, allowed in _LIMITS.items():
        if getattr(arguments, name) not in allowed:
            parser.error(f"--{name} must be from {allowed[0]} to {allowed[-1]}")

    tally = Counter[Verdict]()
    for mutant, verdict in verdicts(
        small_panel(), arguments.mutants, arguments.seed, arguments.frames
    ):
        tally[verdict] += 1
        if verdict is not Verdict.CAUGHT:
            print(f"{verdict.value}: {mutant}", flush=True)
    caught, counted = tally[Verdict.CAUGHT], tally.total() - tally[Verdict.EQUIVALENT]
    print(f"{tally.total()} mutants: " + ", ".join(f"{tally[v]} {v.value}" for v in Verdict))
    print(
        f"Caught {caught} of the {counted} that may change behaviour; the target is {_TARGET:.0%}."
    )
    return int(caught < _TARGET * counted)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ZonelightError as error:
        sys.exit(f"error: {error}")
