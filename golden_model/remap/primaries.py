"""The golden model of the primaries stage, which converts the video's colours for RGB LEDs."""

import numpy as np

from ...spec.formats import LINEAR, Ints
from ...spec.panel import Panel
from ...spec.remap.primaries import MATRIX_NAMES, MATRIX_SHIFT, PRIMARIES_STAGE
from ..lib.transfer import encode_linear
from ..stage import RemapStage


class Primaries(RemapStage):
    """Linearises each pixel, applies the matrix, clips to the LEDs' gamut and encodes it again."""

    spec = PRIMARIES_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        super().__init__(panel)

    def apply(self, frame: Ints) -> Ints:
        """The same colours as codes of the LEDs' primaries, clipped to their gamut."""
        matrix = np.array([[self.config[name] for name in row] for row in MATRIX_NAMES], float)
        mixed = (self.config["linear"].astype(float)[frame] @ matrix.T).astype(np.int64)
        codes = encode_linear(self._panel, self.config["encode"], np.arange(LINEAR.max + 1))
        return codes.take(mixed >> MATRIX_SHIFT, mode="clip")
