"""The matrix from the video's primaries to the LEDs'."""

import numpy as np

from ..blocks import Block, Setting
from ..lib.transfer import encode_table, linear_table
from ..panel import Panel

MATRIX_BITS = 16
MATRIX_SHIFT = 14
MATRIX_NAMES = [[f"{led}_from_{video}" for video in "rgb"] for led in "rgb"]


def primaries_block(panel: Panel) -> Block:
    matrix = np.array(panel.backlight.matrix)
    if abs(np.linalg.det(matrix)) < 1e-3:
        panel.refuse("backlight.matrix", "cannot be inverted; its rows must be independent")
    entries = np.rint(matrix * (1 << MATRIX_SHIFT))
    return Block(
        "primaries",
        "Converts linear video colour to the LEDs' primaries.",
        [
            *(
                Setting(name, MATRIX_BITS, entry, "Matrix entry; 16384 is 1.", signed=True)
                for name, entry in zip(np.ravel(MATRIX_NAMES).tolist(), entries.flat, strict=True)
            ),
            linear_table(panel),
            encode_table(panel),
        ],
    )
