"""Rounding duties to the driver's depth, and the cap on their mean."""

from ...spec.adjust.power import POWER_STAGE
from ...spec.formats import DUTY, FACTOR, Ints
from ...spec.panel import Panel
from ..stage import Stage
from .fade import Fade, fitting


class Power(Stage):
    spec = POWER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._bits = panel.driver.drive_bits
        self._spare = DUTY.bits - self._bits
        super().__init__(panel)
        self._fade = Fade(panel) if panel.boosts else None
        self.limited = False
        """Whether the last duties were scaled."""

    @property
    def safe_drive(self) -> int:
        return min(self.config["safe_level"], self.config["limit"])

    def limit(self, allowed: int) -> int:
        """The cap on the mean drive code, if the heat has `allowed` so much."""
        return min(self.config["limit"], allowed)

    def requested_drive(self, duty: Ints) -> Ints:
        """The drive codes before any limit: rounded up, so that no pixel loses light."""
        return (duty - (duty >> self._bits) + (1 << self._spare) - 1) >> self._spare

    def apply(self, duty: Ints, allowed: int = DUTY.max) -> Ints:
        """Drive codes within the cap on their mean. With peak boost they fade to it."""
        drive = self.requested_drive(duty)
        demand, budget = int(drive.sum()), drive.size * self.limit(allowed)
        self.limited = demand > budget
        if self._fade:
            return self._fade.apply(drive, budget)
        return drive * fitting(budget, demand) >> FACTOR.shift

    def duty(self, drive: Ints) -> Ints:
        """A drive code as DUTY."""
        return drive << self._spare | drive >> (self._bits - self._spare)
