"""The way in which a stress test fails.

The mutation campaign counts only a ZonelightError as a caught mutant, so the stress tests do not
use `assert` for their comparisons.
"""

from ...spec.errors import ZonelightError


def require(condition: object, message: str) -> None:
    """Raise ZonelightError with `message` unless `condition` is true."""
    if not condition:
        raise ZonelightError(message)
