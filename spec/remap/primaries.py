"""The specification of the primaries stage, which converts the video's colours for RGB LEDs.

If the LEDs' primaries differ from the video's, a 3 x 3 matrix in linear light (`backlight.matrix`)
converts each pixel before it is measured. See docs/theory/dimming.md.
"""

from collections.abc import Sequence

import numpy as np

from ..blocks import Member, Setting
from ..evidence import Differs, Evidence
from ..lib.transfer import encode_table, linear_table
from ..panel import Panel
from ..stage import Path, StageSpec, State

MATRIX_BITS = 16
MATRIX_SHIFT = 14
MATRIX_NAMES = [[f"{led}_from_{video}" for video in "rgb"] for led in "rgb"]
"""The matrix's registers by [row][column]. `r_from_g` is the video's green in the red LED."""


def _registers(panel: Panel) -> Sequence[Member]:
    matrix = np.array(panel.backlight.matrix)
    if abs(np.linalg.det(matrix)) < 1e-3:
        panel.refuse("backlight.matrix", "cannot be inverted; its rows must be independent")
    entries = np.rint(matrix * (1 << MATRIX_SHIFT))
    return [
        *(
            Setting(name, MATRIX_BITS, entry, "A matrix entry; 16384 is 1.", signed=True)
            for name, entry in zip(np.ravel(MATRIX_NAMES).tolist(), entries.flat, strict=True)
        ),
        linear_table(panel),
        encode_table(panel),
    ]


def _evidence(panel: Panel) -> Evidence:
    """Add 1/8 of green to red. The pixels must differ from those without that entry."""
    settings = {"primaries.r_from_g": 1 << MATRIX_SHIFT >> 3}
    return Evidence({"the matrix": Differs("primaries", {"primaries.r_from_g": 0})}, settings)


PRIMARIES_STAGE = StageSpec(
    name="primaries",
    doc="Converts linear video colour to the LEDs' primaries.",
    registers=_registers,
    base=0x0900,
    size=0x40,
    offsets={
        "r_from_r": 0x00,
        "r_from_g": 0x04,
        "r_from_b": 0x08,
        "g_from_r": 0x0C,
        "g_from_g": 0x10,
        "g_from_b": 0x14,
        "b_from_r": 0x18,
        "b_from_g": 0x1C,
        "b_from_b": 0x20,
        "linear": 0x24,
        "encode": 0x28,
    },
    since=1,
    path=Path.REMAP,
    state=State.NONE,
    built=lambda panel: panel.backlight.matrix is not None,
    example={
        "backlight.leds": "rgb",
        "backlight.matrix": [[0.9, 0.1, 0], [0, 1, 0], [0, 0.1, 0.9]],
    },
    evidence=_evidence,
)
