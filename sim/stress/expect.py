"""How a check fails."""

from ...spec.errors import ZonelightError


def expect(holds: object, otherwise: str) -> None:
    if not holds:
        raise ZonelightError(otherwise)
