"""Running one mutant's checks in a process of its own, which may crash or never end."""

import faulthandler
import multiprocessing
import resource
import sys
from collections.abc import Callable
from enum import Enum

from ...spec.errors import ZonelightError

_FAILED_STATUS = 3


class Ending(Enum):
    PASSED = "passed"
    FAILED = "failed a check"
    BROKE = "aborted, crashed or ran out of time"


def isolated(checks: Callable[[], object], seconds: float) -> Ending:
    """How `checks` ends within `seconds`. It fails by raising ZonelightError."""
    # A forked process inherits the compiled simulator and the script.
    process = multiprocessing.get_context("fork").Process(target=_run, args=(checks,))
    process.start()
    try:
        process.join(seconds)
    finally:
        process.kill()
        process.join()
    if process.exitcode == 0:
        return Ending.PASSED
    return Ending.FAILED if process.exitcode == _FAILED_STATUS else Ending.BROKE


def _run(checks: Callable[[], object]) -> None:
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        checks()
    except ZonelightError:
        sys.exit(_FAILED_STATUS)
