"""Gives the frames of a run their lengths, from the file of `zonelight run --frame-ms`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NoReturn

from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.mode_selection import REFRESH_TOLERANCE
from ...spec.panel.readers.sheet import read_column
from ...spec.timing import FrameTime, lowest_refresh, nominal_timing
from ..media import Source

_OFF_RATE = 0.05
"""The share by which a source may be fast or slow for a panel without a range."""

_ROUNDING_MS = 0.005
"""A length that is this near to the panel's own is that one, written with two decimals or more."""


@dataclass(frozen=True)
class FrameTimes:
    """The frames that a file describes. The last of them is on `last_line`."""

    path: Path
    times: list[FrameTime]
    last_line: int

    def apply(self, source: Source) -> Source:
        """Time the source's frames. A still without a length gets one frame for each time."""
        if source.still and source.length is None:
            frames = islice(source.frames, len(self.times))
            return replace(source, frames=frames, length=len(self.times), times=self.times)
        if source.length and source.length > len(self.times) and not source.estimated:
            self._refuse(f"{source.length} frames")
        played = 0

        def counted() -> Iterator[Ints]:
            nonlocal played
            for played, frame in enumerate(source.frames, 1):
                if played > len(self.times):
                    self._refuse("more frames")
                yield frame

        def notes() -> list[str]:
            spare = f"{self.path}: has {len(self.times)} lengths, of which the run took {played}"
            return source.notes() + [spare] * (played < len(self.times))

        return replace(source, frames=counted(), times=self.times, notes=notes)

    def _refuse(self, frames: str) -> NoReturn:
        count = len(self.times)
        raise InputError(
            f"{self.path}: line {self.last_line}: the file is too short: it has {count} "
            f"length{'s' * (count > 1)}, and the run has {frames}; give one length for each "
            f"frame, or --frames {count}"
        )


def read_frame_times(path: Path, panel: Panel) -> FrameTimes:
    """Read one length in ms for each frame, and refuse any that the panel does not take."""
    column, highest = read_column(path, "ms"), nominal_timing(panel).refresh
    lowest, ranged = lowest_refresh(panel), bool(panel.video.min_refresh)
    own, slack = 1000 / highest, REFRESH_TOLERANCE if ranged else _OFF_RATE
    shortest, longest = own * (1 - slack), 1000 / lowest * (1 + slack)
    allowed = (
        f"{own:.4g} to {1000 / lowest:.4g} ms, which is {highest:.4g} to {lowest:.4g} Hz"
        if ranged
        else f"{shortest:.4g} to {longest:.4g} ms, within {slack:.0%} of the panel's "
        f"{highest:.4g} Hz; video.min_refresh gives it a range"
    )
    lengths = column.values[:, 0].tolist()
    for line, ms in zip(column.lines, lengths, strict=True):
        if not shortest - _ROUNDING_MS <= ms <= longest + _ROUNDING_MS:
            raise InputError(f"{path}: line {line}: {ms:g} ms is out of range; allowed: {allowed}")
    return FrameTimes(path, [_arriving(ms, own) for ms in lengths], column.lines[-1])


def _arriving(ms: float, own: float) -> FrameTime:
    """A longer frame has more blanking. A shorter one can only come from a faster pixel clock."""
    return FrameTime(own) if abs(ms - own) <= _ROUNDING_MS else FrameTime(ms, min(1, ms / own))
