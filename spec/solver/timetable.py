"""Which band of sub-areas the solver visits when.

The visits follow the raster. Each time that a band has been measured, it is visited, and then the
bands above it. So when the frame ends, only the last band has not been seen.
"""

from dataclasses import dataclass
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np

from ..grid import Cuts

BLANKING_ORDER = (0, 1, 0, 2, 1, 3, 0, 2)
"""In the blanking, counted from the bottom. These bands have had the fewest."""


class Iteration(NamedTuple):
    band: int
    measured: int
    """The bands of the new frame that must be in. With none, the last frame's band is meant."""


class Clocks(NamedTuple):
    """What the hardware takes for a visit, and before a frame's first: as a rule, or to clear."""

    iteration: int
    blur: int
    clearing: int


@dataclass(frozen=True)
class Timetable:
    iterations: list[Iteration]
    """One frame's, in order."""
    line_clocks: int
    """The shortest line at which they keep up."""
    tail: int
    """From the last band being in until the last visit ends."""


def timetable(
    rows: Cuts, band_rows: int, clocks: Clocks, per_band: int, blanking_iterations: int, spare_clocks: float
) -> Timetable:
    """`per_band` visits in the time of a band, and `last_visits` after the last.

    Those that would end over `spare` clocks after the frame are left out.
    """
    bands, row_ends = rows.cells // band_rows, np.cumsum(rows.sizes).tolist()
    # A row comes in once the row below it has ended. These count lines.
    row_arrivals = [*row_ends[1:], row_ends[-1]]
    band_arrivals = [0, *row_arrivals[band_rows - 1 :: band_rows]]

    on_new_frame = []
    slots = [per_band * bands * line // rows.pixels for line in band_arrivals[1:]]
    for newest, (begin, end) in enumerate(pairwise(slots)):
        count = max(end - begin, band_arrivals[newest + 1] < rows.pixels)
        on_new_frame += [Iteration(band, newest + 1) for band in range(newest, -1, -1)[:count]]
    blanking_bands = (bands - 1 - up for up in cycle(BLANKING_ORDER) if up < bands)
    on_new_frame += [Iteration(band, bands) for band in islice(blanking_bands, blanking_iterations)]

    while True:
        # Until the first band is in, the lowest catch up, and so does any that was left out.
        missed = sorted(set(range(bands)) - {iteration.band for iteration in on_new_frame})
        lowest = [band for band in range(bands - 1, 1, -1) if band not in missed]
        opening = missed + lowest[: max(per_band - len(missed), 0)]
        if bands < per_band:  # The rounds of so few bands are short, so it sweeps them all instead.
            before_overwritten = per_band * bands * row_arrivals[0] // rows.pixels - 1
            sweeps = min((before_overwritten - 1) // bands + 1, slots[0] // bands)
            opening = [*range(bands)] * sweeps
        ends = [clocks.blur + (n + 1) * clocks.iteration for n in range(len(opening))]
        line_clocks = max(
            -(-(clocks.blur + bands * per_band * clocks.iteration) // rows.pixels),
            # Each of these visits has to end before its band is overwritten.
            *(-(-end // row_arrivals[band * band_rows]) for band, end in zip(opening, ends, strict=True)),
            0,
        )
        clock = max(clocks.blur, clocks.clearing, *ends)
        for iteration in on_new_frame:
            clock = max(clock, band_arrivals[iteration.measured] * line_clocks) + clocks.iteration
        tail = max(clock - rows.pixels * line_clocks, 0)
        if tail <= spare_clocks or not on_new_frame:
            return Timetable([Iteration(band, 0) for band in opening] + on_new_frame, line_clocks, tail)
        on_new_frame.pop()
