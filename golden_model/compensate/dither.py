"""The golden model of the dither stage. spec/compensate/dither.py explains its pattern."""

import numpy as np

from ...spec.compensate.dither import (
    ACROSS,
    DITHER_STAGE,
    DOWN,
    FRACTION_BITS,
    HALF,
    PER_COLOUR,
    PER_FRAME,
    PHASES,
    fine_bits,
    thresholds,
)
from ...spec.formats import Ints
from ...spec.lib.transfer import FINE_BITS
from ...spec.panel import Panel
from ..stage import Stage


class Dither(Stage):
    """Adds a threshold to each fine code and drops its fraction."""

    spec = DITHER_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._phase = panel, 0
        along = ACROSS * np.arange(panel.lcd.width)[:, None] + PER_COLOUR * np.arange(3)
        self._lines = thresholds()[(np.arange(PHASES)[:, None, None] + along) % PHASES].astype("u4")
        super().__init__(panel)

    def refine(self, frame: Ints) -> Ints:
        """The video's full-range codes as fine codes, for frames that are not compensated."""
        panel, codes = self._panel, np.arange(self._panel.max_code + 1)
        spare = FINE_BITS - panel.lcd.bits
        widened = codes << spare | codes >> panel.lcd.bits - spare
        fine = widened - (widened >> panel.output_bits) >> FINE_BITS - fine_bits(panel)
        return fine.astype(np.uint16)[frame]

    def apply(self, fine: Ints) -> Ints:
        """Dither one frame, and advance the pattern for the next."""
        phases = (self._phase + DOWN * np.arange(len(fine))) % PHASES
        self._phase = (self._phase + PER_FRAME) % PHASES
        added = self._lines[phases] if self.config["enabled"] else np.uint32(HALF)
        top = self._panel.max_output
        return np.minimum(fine + added >> FRACTION_BITS, top).astype(np.min_scalar_type(top))
