"""Judges one sensor's polls: which results count, and when the sensor has failed."""

from collections.abc import Callable

from ...spec.sensors.chips import ERROR_BITS, Chip, Fault, Source


class Watch:
    """The health of one sensor. `chip` is None if none is fitted.

    Attributes
    ----------
    result : the last result that counted and that `believes` accepted.
    errors : the polls that failed or were absurd.
    """

    def __init__(self, chip: Chip | None, patience: int, believes: Callable[[int], bool]) -> None:
        self._chip, self._patience, self._believes = chip, patience, believes
        self.result = self.errors = 0
        self._fault, self._age, self._heard = Fault.NONE, 0, False
        # A chip may have kept its set-up through a reset, but is then treated as if it had not.
        self._converted, self._wait = False, chip.first_polls if chip else 0

    @property
    def source(self) -> Source:
        if self._age == self._patience:
            return Source.SAFE
        return Source.SENSOR if self._heard else Source.WAITING

    @property
    def fault(self) -> Fault:
        return Fault.MISSING if not self._chip and self.source == Source.SAFE else self._fault

    def tick(self) -> None:
        self._age = min(self._age + 1, self._patience)

    def poll(self, result: int, configuration: int) -> bool:
        """Take the two words of a poll. Returns whether the chip has to be set up."""
        chip = self._chip
        assert chip
        lost = bool((configuration ^ chip.setup) & chip.kept)
        # The flag is read after the result, so it vouches for the next poll's.
        counts = not lost and (self._converted if chip.ready else not self._wait)
        self._converted = not lost and bool(configuration & chip.ready)
        self._wait = chip.first_polls if lost else max(self._wait - 1, 0)
        if not counts:
            if self.source == Source.SAFE and self._fault != Fault.ABSURD:
                self._fault = Fault.SILENT
        elif self._believes(result):
            self.result, self._fault, self._age, self._heard = result, Fault.NONE, 0, True
        else:
            self.fail(Fault.ABSURD)
        return lost

    def fail(self, fault: Fault) -> None:
        """Take a poll that has failed."""
        self._fault, self.errors = fault, (self.errors + 1) % (1 << ERROR_BITS)
