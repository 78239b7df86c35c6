"""Opening the LCD for the light that is really behind it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...spec.compensate.compensation import COMPENSATION_STAGE
from ...spec.compensate.dither import fine_bits
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import KNEES
from ..lib.lookup import Lookup
from ..lib.transfer import codes_by_depth
from ..stage import Stage
from .knee import Knee

_STRIP_PIXELS = 1 << 16  # small enough for the processor's cache


class Compensation(Stage):
    spec = COMPENSATION_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._knee = panel, Knee(panel)
        super().__init__(panel)
        self.threads = 2
        """That share a frame's strips. They change no result."""

    def apply(
        self,
        frame: Ints,
        light: Callable[[slice], Ints],
        floor: Ints | None = None,
        gain: int = 0,
        limited: bool = False,
        exact: Ints | None = None,
    ) -> Ints:
        """The LCD's codes, or fine ones for the dither.

        `light` gives the field for some lines; all luminances are STOPS.
        `limited` says that the power limit has scaled this frame's duties.
        `exact` is the wanted light, plane by plane, if it is known better than the codes say.
        """
        stops = Lookup(self.config["stops"].astype(np.int32)) if exact is None else exact
        codes = codes_by_depth(fine_bits(self._panel), self.config["encode"])
        keep_hue, knee = self.config["keep_hue"], KNEES[self.config["knee"]]
        planes, asked = np.empty((3, *frame.shape[:2]), codes.dtype), np.empty(len(frame), np.int32)

        def show(lines: slice, reach: Ints | None = None) -> None:
            wanted = (
                stops.planes(frame[lines]) if isinstance(stops, Lookup) else stops[:, lines].copy()
            )
            if floor is not None:
                np.maximum(wanted, floor[lines], out=wanted)
            depth = np.subtract(light(lines) - gain if gain else light(lines), wanted, out=wanted)
            lowest = depth.min(axis=0)
            if reach is None:
                asked[lines] = self._knee.asked(frame[lines], lowest)
            else:
                lowest -= np.maximum(lowest + reach[lines, None], 0) // knee
            if keep_hue:
                depth -= np.minimum(lowest, 0, out=lowest)
            planes[:, lines] = codes.take(depth.clip(0, len(codes) - 1, out=depth), mode="wrap")

        height = max(1, _STRIP_PIXELS // frame.shape[1])
        strips = [slice(top, top + height) for top in range(0, len(frame), height)]
        with ThreadPoolExecutor(self.threads) as pool:
            each = pool.map if min(self.threads, len(strips)) > 1 else map
            list(each(show, strips))
            # Most frames have no knee, so the strips that turn out to have one are done again.
            reach = self._knee.reaches(asked, limited)
            bent = [lines for lines in strips if keep_hue and knee and reach[lines].any()]
            list(each(lambda lines: show(lines, reach), bent))
        return planes.transpose(1, 2, 0)
