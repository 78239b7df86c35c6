"""The master brightness."""

import numpy as np

from ...spec.adjust.brightness import brightness_block
from ...spec.formats import DUTY, FACTOR, Ints
from ...spec.panel import Panel


class Brightness:
    def __init__(self, panel: Panel) -> None:
        self.block = brightness_block(panel)
        self.config = self.block.config()

    def apply(self, duty: Ints) -> Ints:
        return np.minimum(duty * self.config["white"] >> FACTOR.shift, DUTY.max)
