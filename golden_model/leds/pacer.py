"""When the LED ramp makes each update, and from which part of its table."""

from collections.abc import Iterator

from ...spec.leds.pace import Raster
from ...spec.leds.ramp import RampPlan, awaited_lines
from ...spec.timing import Timing

_LINE_CLOCKS = 2
"""The ramp learns of a line's end this much later than of a frame's first pixel."""


class Pacer:
    """Begins an update every `plan.interval` clocks from a frame's first pixel, until its end."""

    def __init__(self, plan: RampPlan, timing: Timing, clock_mhz: float) -> None:
        self._plan, self._height = plan, timing.v_active
        self._awaited = awaited_lines(plan, timing, clock_mhz)
        self._busy = 0
        """The clocks for which the last frame's final update runs into the next frame."""

    def rest(self) -> None:
        """A frame passes that is not ramped."""
        self._busy = 0

    def frame(self, raster: Raster) -> Iterator[tuple[int, int, bool]]:
        """Each update's start, its part of the table, and whether the table begins again there."""
        plan, start, part, wraps = self._plan, self._busy, 0, False
        while True:
            yield start, part, wraps
            self._busy = max(start + plan.spacing - raster.length, 0)
            last = part == plan.updates - 1
            tick = (start // plan.interval + 1) * plan.interval
            start = max(tick, start + (plan.patience if last else plan.spacing))
            if start >= raster.length:
                return
            awaited = self._awaited[part]
            passed = raster.line_end(awaited, self._height) + _LINE_CLOCKS <= start
            part, wraps = (part + passed) % plan.updates, passed and last
