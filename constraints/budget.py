"""Resource budgets, which make a build fail when a block grows unexpectedly."""

from collections.abc import Mapping
from typing import NamedTuple


class Resources(NamedTuple):
    """Counts of LUT4s, flip-flops, block RAMs and multipliers.

    docs/reference/boards.md says how each is counted.
    """

    lut: int = 0
    ff: int = 0
    bram: int = 0
    dsp: int = 0


Budget = Mapping[str, Resources]
"""The limits for each block, by its name in resources.txt. TOTAL stands for the whole design."""

TOTAL = "total"
