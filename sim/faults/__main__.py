"""The fault campaign's command line: `python -m zonelight.sim.faults --runs 1000`."""

import argparse
import sys
from collections import Counter
from collections.abc import Sequence

from tqdm import tqdm

from .campaign import case_of, failures_of


def main(argv: Sequence[str] | None = None) -> int:
    """Run the campaign and print a table of results. Return 1 if any run failed, or else 0."""
    parser = argparse.ArgumentParser(
        prog="python -m zonelight.sim.faults",
        description="Inject faults into the simulated controller, and check that it fails safely.",
    )
    parser.add_argument("--runs", type=int, default=1000, help="number of runs (default: 1000)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the first run (default: 0)")
    parser.add_argument("--jobs", type=int, default=1, help="parallel processes (default: 1)")
    arguments = parser.parse_args(argv)
    if min(arguments.runs, arguments.jobs) < 1 or arguments.seed < 0:
        parser.error("--runs and --jobs must be 1 or more, and --seed 0 or more")

    runs, failures = Counter[str](), Counter[str]()
    seeds = range(arguments.seed, arguments.seed + arguments.runs)
    for failure, seed in zip(
        failures_of(seeds, arguments.jobs), tqdm(seeds, disable=None), strict=True
    ):
        case = case_of(seed)
        runs[case.name] += 1
        if failure:
            failures[case.name] += 1
            tqdm.write(f"seed {seed} ({case}): {failure}")
    print(f"{'fault':20} {'runs':>6} {'failed':>6}")
    for name in sorted(runs):
        print(f"{name:20} {runs[name]:6} {failures[name]:6}")
    print(f"{'all':20} {runs.total():6} {failures.total():6}")
    return int(bool(failures))


if __name__ == "__main__":
    sys.exit(main())
