"""Opening the LCD for the light that is really behind it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..description.compensate.compensation import compensation_block
from ..description.formats import Ints
from ..description.panel import Panel
from ..lib.transfer import codes_by_depth

_STRIP_PIXELS = 1 << 16  # small enough for the processor's cache
_THREADS = 2


class Compensation:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self.block = compensation_block(panel)
        self.config = self.block.config()

    def apply(
        self, frame: Ints, light: Callable[[slice], Ints], floor: Ints | None = None, gain: int = 0
    ) -> Ints:
        """The LCD's codes. `light` gives the field for some lines; all luminances are STOPS."""
        stops = self.config["stops"].astype(np.int32)
        codes = codes_by_depth(self._panel, self.config["encode"])
        pixels = np.empty_like(frame)
        height = max(1, _STRIP_PIXELS // frame.shape[1])

        def strip(top: int) -> None:
            lines = slice(top, top + height)
            wanted = stops.take(frame[lines].transpose(2, 0, 1), mode="wrap")
            if floor is not None:
                np.maximum(wanted, floor[lines], out=wanted)
            depth = np.subtract(light(lines) - gain, wanted, out=wanted)
            if self.config["keep_hue"]:
                depth -= depth.min(axis=0, initial=0)
            for colour, plane in enumerate(codes.take(depth, mode="clip")):
                pixels[lines, :, colour] = plane

        tops = range(0, len(frame), height)
        with ThreadPoolExecutor(min(_THREADS, len(tops))) as pool:
            list(pool.map(strip, tops))
        return pixels
