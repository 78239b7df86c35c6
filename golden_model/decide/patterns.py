"""Lighting patterns: each LED takes the largest drive that any sub-area asks of it."""

import numpy as np

from ...spec.decide.patterns import PATTERNS_STAGE, pattern_plan
from ...spec.formats import RATE, Ints
from ...spec.panel import Panel
from ..stage import Stage


class Patterns(Stage):
    spec = PATTERNS_STAGE

    def __init__(self, panel: Panel) -> None:
        self._plan = pattern_plan(panel)
        super().__init__(panel)

    def light(self, wide: Ints, home: Ints) -> Ints:
        """Duties that light the codes `wide` by pattern, and `home` by their own zone's LED."""
        kernel = self._plan.kernel
        y, x = kernel.y, kernel.x
        drives, own_zone = self._drives()[:, x.phase], kernel.weights[..., 0, 0][:, x.phase]
        firsts, columns = y.fold(y.window) * x.leds, x.fold(x.window)

        duty = np.zeros((wide.shape[2], y.leds * x.leds), np.int64)
        for colour, plane in enumerate(duty):
            wide_light, home_light = (
                self.config["light"][c[:, :, colour, None, None]] for c in (wide, home)
            )
            for row, phase in enumerate(y.phase):  # one at a time, to stay in the processor's cache
                by_pattern = wide_light[row] * drives[phase] >> RATE.shift
                requested = np.maximum(by_pattern, home_light[row] * own_zone[phase])
                leds = firsts[row, :, None] + columns[:, None, :]
                np.maximum.at(plane, leds.ravel(), requested.ravel())
        return duty.T.reshape(y.leds, x.leds, -1)

    def _drives(self) -> Ints:
        plan, config = self._plan, self.config
        sets = config["drives"].reshape(*plan.sets.shape[:-1], -1)[..., : plan.count]
        if plan.count == 1:
            weights = [RATE.one]
        elif config["mixing"]:
            weights = [config[f"mix_{n}"] for n in range(plan.count)]
        else:
            weights = [RATE.one * (n == config["set"]) for n in range(plan.count)]
        return np.minimum(sets @ weights >> RATE.shift, RATE.one)
