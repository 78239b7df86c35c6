"""The golden model of the brightness stage, which is declared in spec/adjust/brightness.py."""

import numpy as np

from ...spec.adjust.brightness import BRIGHTNESS_STAGE
from ...spec.formats import DUTY, FACTOR, Ints
from ..stage import Stage


class Brightness(Stage):
    """Multiplies every duty by the register `white`."""

    spec = BRIGHTNESS_STAGE

    def apply(self, duty: Ints, dimmed: int | None = None) -> Ints:
        """Scale one frame's duties, an array of (rows, columns, colours) in the format DUTY.

        The product rounds down: a duty of 1003 at a factor of 0.25 gives 250. A host can write a
        factor of almost 2, so the result saturates at full duty. `dimmed` is the dimmer's factor.
        """
        scaled = duty * (self.config["white"] if dimmed is None else dimmed) >> FACTOR.shift
        return np.minimum(scaled, DUTY.max)
