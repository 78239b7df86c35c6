"""The golden model of the power stage, which turns duties into drive codes within a power limit."""

import numpy as np

from ...spec.adjust.power import POWER_STAGE
from ...spec.formats import DUTY, Ints
from ...spec.panel import Panel
from ...spec.places import led_places
from ..protect.protect import Reserve
from ..stage import Stage
from .fade import Fade
from .tiers import share_out


class Power(Stage):
    """Rounds duties up to the LED driver's depth, and reduces them if their mean is too high."""

    spec = POWER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._bits = panel.driver.drive_bits
        self._spare = DUTY.bits - self._bits
        self._absent = (panel.zones - led_places(panel).count) * panel.colours
        super().__init__(panel)
        self._fade = Fade(panel) if panel.boosts else None
        self.cap = DUTY.max
        """The highest mean drive code that the temperature allows."""
        self.limited = False
        """Whether the last frame requested more than the limit."""
        self.short = False
        """Whether a limit, or an LED's own heat, cut the light of the last frame's lamp LEDs."""

    @property
    def safe_follows(self) -> bool:
        """Whether the safe level is the brightness."""
        return bool(self.config["safe_follows"]) and self.config["safe_level"] + 1 >> self._bits > 0

    def safe_drive(self, white: int) -> int:
        """The drive code of every LED while the video is not valid, if white is at this FACTOR."""
        code, rest = divmod(min(white, DUTY.max), 1 << self._spare)
        level = code | (rest > 0) if self.safe_follows else self.config["safe_level"]
        return min(level, self.config["limit"], self.cap)

    def limit(self, allowed: int) -> int:
        """The cap on the mean drive code: the register, the derating, or what peak boost allows."""
        return min(self.config["limit"], self.cap, allowed)

    def requested_drive(self, duty: Ints) -> Ints:
        """The drive codes before any limit. They round up, so that no pixel loses light."""
        return (duty - (duty >> self._bits) + (1 << self._spare) - 1) >> self._spare

    def apply(self, duty: Ints, allowed: int = DUTY.max, reserve: Reserve | None = None) -> Ints:
        """The final drive codes. Over the limit, they are scaled alike, or fade with peak boost.

        The light in `reserve` is served first: that of the lamp LEDs, and then the least duty.
        """
        drive = self.requested_drive(duty)
        demand, budget = int(drive.sum()), (drive.size - self._absent) * self.limit(allowed)
        self.limited = demand > budget
        reserved: list[Ints] = []
        if reserve:
            bound = self.requested_drive(np.where(reserve.lamps, reserve.level, reserve.least))
            floor = np.minimum(drive, bound)
            reserved = [floor * reserve.lamps, floor]
            too_hot = (reserve.lamps & reserve.capped & (drive < bound)).any()
            self.short = bool(too_hot or reserved[0].sum() > budget)
        if self._fade:
            return self._fade.apply(drive, budget, self.elapsed, reserved)
        return share_out([*reserved, drive], budget)

    def duty(self, drive: Ints) -> Ints:
        """A drive code as a DUTY. Repeating the top bits makes the full code a full duty."""
        return drive << self._spare | drive >> (self._bits - self._spare)
