"""The master brightness."""

import numpy as np

from ...spec.adjust.brightness import BRIGHTNESS_STAGE
from ...spec.formats import DUTY, FACTOR, Ints
from ...spec.panel import Panel
from ..stage import Stage


class Brightness(Stage):
    spec = BRIGHTNESS_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)

    def apply(self, duty: Ints) -> Ints:
        return np.minimum(duty * self.config["white"] >> FACTOR.shift, DUTY.max)
