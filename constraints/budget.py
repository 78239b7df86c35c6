"""How much of an FPGA a design may take."""

from collections.abc import Mapping
from typing import NamedTuple


class Resources(NamedTuple):
    """Amounts of an FPGA. docs/reference/boards.md says how each is counted."""

    lut: int = 0
    ff: int = 0
    bram: int = 0
    dsp: int = 0


Budget = Mapping[str, Resources]
"""The most that each block may take, by its name in resources.txt. TOTAL names the whole design."""

TOTAL = "total"
