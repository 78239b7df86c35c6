"""The pattern stage, in which each LED takes the largest drive that any sub-area requests of it."""

import numpy as np

from ...spec.decide.patterns import PATTERNS_STAGE, pattern_plan
from ...spec.formats import RATE, Ints
from ...spec.panel import Panel
from ...spec.places import led_places, stand_ins
from ..stage import Stage


class Patterns(Stage):
    """Scales each sub-area's lighting pattern by the light that the sub-area needs."""

    spec = PATTERNS_STAGE

    def __init__(self, panel: Panel) -> None:
        self._plan = pattern_plan(panel)
        self._stand_ins = None if led_places(panel).complete else stand_ins(panel)
        super().__init__(panel)

    def light(self, wide: Ints, home: Ints) -> Ints:
        """The duties, as (rows, columns, colours), that light two levels in each sub-area.

        The sub-area's whole pattern lights `wide`, and its own zone's LED alone lights `home`.
        If that LED is absent, the nearest one takes its place.
        """
        kernel = self._plan.kernel
        y, x = kernel.y, kernel.x
        table = np.stack([self._drives(), kernel.weights[..., 0, 0]], axis=-1)
        firsts, columns = y.fold(y.window) * x.leds, x.fold(x.window)

        duty = np.zeros((wide.shape[2], y.leds * x.leds), np.int64)
        for colour, plane in enumerate(duty):
            wide_light, home_light = (
                self.config["light"][c[:, :, colour, None, None]] for c in (wide, home)
            )
            # Working on one row at a time keeps the arrays in the processor's cache.
            for row in range(y.groups):
                drives, own_zone = np.moveaxis(kernel.row_weights(table, row), -1, 0)
                by_pattern = wide_light[row] * drives >> RATE.shift
                requested = np.maximum(by_pattern, home_light[row] * own_zone)
                leds = firsts[row, :, None] + columns[:, None, :]
                if self._stand_ins is not None:
                    leds = np.where(own_zone, self._stand_ins[leds], leds)
                np.maximum.at(plane, leds.ravel(), requested.ravel())
        return duty.T.reshape(y.leds, x.leds, -1)

    def _drives(self) -> Ints:
        """The patterns in use: the selected set, or the weighted mix of all the sets."""
        plan, config = self._plan, self.config
        sets = config["drives"].reshape(*plan.sets.shape[:-1], -1)[..., : plan.count]
        if plan.count == 1:
            weights = [RATE.one]
        elif config["mixing"]:
            weights = [config[f"mix_{n}"] for n in range(plan.count)]
        else:
            weights = [RATE.one * (n == config["set"]) for n in range(plan.count)]
        return np.minimum(sets @ weights >> RATE.shift, RATE.one)
