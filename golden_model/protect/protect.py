"""The golden model of the protection stage, which is declared in spec/protect/protect.py."""

from typing import NamedTuple

import numpy as np

from ...spec.formats import DUTY, FACTOR, Flags, Ints
from ...spec.panel import Panel
from ...spec.panel.sections.protect import Region
from ...spec.places import led_places
from ...spec.protect.protect import PROTECT_STAGE
from ...spec.protect.reach import led_pixels
from ..stage import Stage


class Reserve(NamedTuple):
    """The light that the power stage is to serve first."""

    lamps: Flags
    """(rows, columns, 1): the lamp LEDs."""
    level: int
    """The DUTY up to which a lamp LED's request is served first."""
    least: int
    """The DUTY up to which every other LED's request is served next."""
    capped: Flags | bool = False
    """The LEDs whose requests their own heat has cut."""


class Protect(Stage):
    """Raises the lamp LEDs to the duty of white, and the others to the least duty."""

    spec = PROTECT_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._panel = panel

    @property
    def regions(self) -> list[Region]:
        """The regions as the registers have them. One may be empty, or reach beyond the panel."""
        numbers = range(len(self._panel.protect.regions))
        return [Region(*(self.config[f"{name}_{n}"] for name in Region._fields)) for n in numbers]

    def apply(self, duty: Ints, white: int) -> Ints:
        """The duties, of (rows, columns, colours), at the brightness `white`, which is a FACTOR."""
        bounds = np.where(self._lamps(), *self._duties(white))
        return np.maximum(duty, bounds * led_places(self._panel).present[..., None])

    def reserve(self, white: int, capped: Flags | bool = False) -> Reserve:
        """What `apply` has raised, for the power stage."""
        level, least = self._duties(white)
        # LED correction drives a lamp LED over its level, for its own wear or a dead neighbour.
        return Reserve(
            self._lamps(), DUTY.max if self._panel.corrects_leds else level, least, capped
        )

    def _duties(self, white: int) -> tuple[int, int]:
        """The least duty of a lamp LED, and of any other. They round as the brightness does."""
        level, least = (
            min(self.config.get(name, 0) * white >> FACTOR.shift, DUTY.max)
            for name in ("level", "min_duty")
        )
        return max(level, least), least

    def _lamps(self) -> Flags:
        lcd, (y, x) = self._panel.lcd, led_pixels(self._panel)
        lamps = np.zeros(y.shape, bool)
        for left, top, width, height in self.regions:
            if width and height and left < lcd.width and top < lcd.height:
                down, across = self.config["reach_y"], self.config["reach_x"]
                in_rows = (y + down >= top) & (y - down <= top + height)
                lamps |= in_rows & (x + across >= left) & (x - across <= left + width)
        return lamps[..., None]
