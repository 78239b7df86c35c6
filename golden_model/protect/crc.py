"""The golden model of the CRC stage, which is declared in spec/protect/crc.py."""

from collections.abc import Sequence

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.sections.protect import Region
from ...spec.protect.crc import CRC_STAGE, crc_of
from ..stage import Stage


class Crc(Stage):
    """Compares each region's CRC with the expected one, and with that of the frame before."""

    spec = CRC_STAGE

    def __init__(self, panel: Panel) -> None:
        super().__init__(panel)
        self._panel, count = panel, len(panel.protect.regions)
        self._last: list[int | None] = [None] * count
        self._repeats = [0] * count

    def check(self, frame: Ints, regions: Sequence[Region]) -> Ints:
        """For each region: its CRC's low and high half, and the flags of a mismatch and frozen."""
        verdicts = []
        for n, region in enumerate(regions):
            crc, enough = (
                crc_of(self._panel, frame[region.pixels]),
                self.config[f"frozen_frames_{n}"],
            )
            # The count stops once it is enough, so it cannot wrap.
            repeats = self._repeats[n] + (self._repeats[n] < enough) if crc == self._last[n] else 0
            self._last[n], self._repeats[n] = crc, repeats
            mismatch = self.config[f"check_{n}"] and crc != self.config[f"expected_{n}"]
            verdicts.append([(crc & 0xFFFF, crc >> 16, mismatch, 0 < enough <= repeats)])
        return np.array(verdicts, np.int64)
