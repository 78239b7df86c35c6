"""The golden model of the compensation stage. spec/compensate/compensation.py explains depths."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...spec.compensate.compensation import COMPENSATION_STAGE
from ...spec.compensate.dither import fine_bits
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import KNEES
from ...spec.panel.sections.protect import Region
from ...spec.places import visible
from ..lib.lookup import Lookup
from ..lib.transfer import codes_by_depth
from ..protect.pixels import within_lines
from ..stage import Stage
from .knee import Knee

_STRIP_PIXELS = 1 << 16  # small enough for the processor's cache


class Compensation(Stage):
    """Divides each pixel's target luminance by the light behind it, and encodes the result."""

    spec = COMPENSATION_STAGE

    def __init__(self, panel: Panel) -> None:
        self._panel, self._knee = panel, Knee(panel)
        super().__init__(panel)
        self.threads = 2
        """The number of threads that share a frame's strips. It does not affect the result."""

    def apply(
        self,
        frame: Ints,
        light: Callable[[slice], Ints],
        floor: Ints | None = None,
        gain: int = 0,
        limited: bool = False,
        exact: Ints | None = None,
        protected: Sequence[Region] = (),
    ) -> Ints:
        """The LCD's codes for a frame, or fine codes if dither follows.

        All luminances are in STOPS.

        Parameters
        ----------
        light
            Returns the light field for a slice of the lines.
        floor
            Halo control's lowest luminance for each pixel.
        gain
            Global dimming's gain, which brightens every pixel.
        limited
            Whether the power limit has reduced this frame's duties.
        exact
            The target luminance as (3, height, width), if the colour stage provides it.
        protected
            The regions that get no knee, since they have their light.
        """
        stops = Lookup(self.config["stops"].astype(np.int32)) if exact is None else exact
        codes = codes_by_depth(fine_bits(self._panel), self.config["encode"])
        keep_hue, knee = self.config["keep_hue"], KNEES[self.config["knee"]]
        planes, line_shortfalls = (
            np.empty((3, *frame.shape[:2]), codes.dtype),
            np.empty(len(frame), np.int32),
        )

        hidden = ~visible(self._panel) if self._panel.lcd.outline else None

        def show(lines: slice, reach: Ints | None = None) -> None:
            target = (
                stops.planes(frame[lines]) if isinstance(stops, Lookup) else stops[:, lines].copy()
            )
            if floor is not None:
                np.maximum(target, floor[lines], out=target)
            depth = np.subtract(light(lines) - gain if gain else light(lines), target, out=target)
            lowest = depth.min(axis=0)
            if reach is None:
                unseen = None if hidden is None else hidden[lines]
                line_shortfalls[lines] = self._knee.line_shortfalls(frame[lines], lowest, unseen)
            else:
                bent = np.maximum(lowest + reach[lines, None], 0) // knee
                for region in within_lines(protected, lines):
                    bent[region] = 0
                lowest -= bent
            # A clipped pixel's three colours are dimmed alike, until the brightest just fits.
            if keep_hue:
                depth -= np.minimum(lowest, 0, out=lowest)
            if hidden is not None:  # such a pixel gets the greatest depth, which is black
                np.copyto(depth, len(codes) - 1, where=hidden[lines])
            planes[:, lines] = codes.take(depth.clip(0, len(codes) - 1, out=depth), mode="wrap")

        height = max(1, _STRIP_PIXELS // frame.shape[1])
        strips = [slice(top, top + height) for top in range(0, len(frame), height)]
        with ThreadPoolExecutor(self.threads) as pool:
            each = pool.map if min(self.threads, len(strips)) > 1 else map
            list(each(show, strips))
            # Most frames have no knee, so the strips are first done without one. Those that turn
            # out to need it are done again.
            reach = self._knee.reaches(line_shortfalls, limited, self.elapsed)
            knee_strips = [lines for lines in strips if keep_hue and knee and reach[lines].any()]
            list(each(lambda lines: show(lines, reach), knee_strips))
        return planes.transpose(1, 2, 0)
