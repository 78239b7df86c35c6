"""Runs one mutant's stress test in a separate process, because a mutant may crash or hang it."""

import faulthandler
import multiprocessing
import resource
import sys
from collections.abc import Callable
from enum import Enum

from ...spec.errors import ZonelightError

_FAILED_STATUS = 3


class Outcome(Enum):
    """How a test's process ended."""

    PASSED = "passed"
    FAILED = "failed a check"
    CRASHED = "aborted, crashed or ran out of time"


def run_isolated(test: Callable[[], object], seconds: float) -> Outcome:
    """Run `test` for at most `seconds`. The test fails by raising ZonelightError."""
    # A forked process inherits the compiled simulator and the script.
    process = multiprocessing.get_context("fork").Process(target=_run, args=(test,))
    process.start()
    try:
        process.join(seconds)
    finally:
        process.kill()
        process.join()
    if process.exitcode == 0:
        return Outcome.PASSED
    return Outcome.FAILED if process.exitcode == _FAILED_STATUS else Outcome.CRASHED


def _run(test: Callable[[], object]) -> None:
    """The body of the child process. Crashes are expected, so they leave no core file."""
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        test()
    except ZonelightError:
        sys.exit(_FAILED_STATUS)
