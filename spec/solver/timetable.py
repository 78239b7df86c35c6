"""The order in which the solver iterates the bands of sub-areas during a frame.

The iterations follow the raster. Whenever a band has been measured, the solver iterates that band,
and then the bands above it. When the frame ends, only the last band is still to be solved, so the
duties are ready for the very next frame.
"""

from dataclasses import dataclass
from itertools import cycle, islice, pairwise
from typing import NamedTuple

import numpy as np

from ..grid import Cuts

BLANKING_ORDER = (0, 1, 0, 2, 1, 3, 0, 2)
"""The bands to iterate in the vertical blanking, counted from the bottom of the picture.

The lowest bands arrive last, so they have had the fewest iterations.
"""


class Iteration(NamedTuple):
    """One entry of the timetable."""

    band: int
    measured: int
    """The bands of the new frame to wait for. With 0, the previous frame's targets are used."""


class Clocks(NamedTuple):
    """The durations of the hardware's operations."""

    iteration: int
    """One iteration."""
    blur: int
    """The blur of a long tail, which precedes a frame's first iteration."""
    clearing: int
    """The clearing of the solver's state, which precedes it after a reset or a new PSF."""


@dataclass(frozen=True)
class Timetable:
    iterations: list[Iteration]
    """The iterations of one frame, in order."""
    line_clocks: int
    """The shortest line period at which the iterations keep up with the raster."""
    tail: int
    """Clocks from the arrival of the last band until the last iteration ends."""


def timetable(
    rows: Cuts,
    band_rows: int,
    clocks: Clocks,
    per_band: int,
    blanking_iterations: int,
    spare_clocks: float,
) -> Timetable:
    """Schedule one frame's iterations.

    There are `per_band` iterations in the time of each band, and `blanking_iterations` after the
    last band. Those that would end more than `spare_clocks` after the frame are left out.
    """
    bands, row_ends = rows.cells // band_rows, np.cumsum(rows.sizes).tolist()
    # The predictor needs a sub-area's lower neighbours, so a row arrives only when the row below it
    # has ended. These times are in lines.
    row_arrivals = [*row_ends[1:], row_ends[-1]]
    band_arrivals = [0, *row_arrivals[band_rows - 1 :: band_rows]]

    # After each arrival, iterate the newest band and then those above it, until the next arrives.
    on_new_frame = []
    slots = [per_band * bands * line // rows.pixels for line in band_arrivals[1:]]
    for newest, (begin, end) in enumerate(pairwise(slots)):
        count = max(end - begin, band_arrivals[newest + 1] < rows.pixels)
        on_new_frame += [Iteration(band, newest + 1) for band in range(newest, -1, -1)[:count]]
    blanking_bands = (bands - 1 - up for up in cycle(BLANKING_ORDER) if up < bands)
    on_new_frame += [Iteration(band, bands) for band in islice(blanking_bands, blanking_iterations)]

    while True:
        # Until the first band arrives, the solver works on the previous frame's targets. It takes
        # any band that the schedule leaves out, and then the lowest bands.
        missed = sorted(set(range(bands)) - {iteration.band for iteration in on_new_frame})
        lowest = [band for band in range(bands - 1, 1, -1) if band not in missed]
        opening = missed + lowest[: max(per_band - len(missed), 0)]
        # With so few bands, there is time to sweep all of them instead.
        if bands < per_band:
            before_overwritten = per_band * bands * row_arrivals[0] // rows.pixels - 1
            sweeps = min((before_overwritten - 1) // bands + 1, slots[0] // bands)
            opening = [*range(bands)] * sweeps
        ends = [clocks.blur + (n + 1) * clocks.iteration for n in range(len(opening))]
        line_clocks = max(
            -(-(clocks.blur + bands * per_band * clocks.iteration) // rows.pixels),
            # Each opening iteration must end before the new frame overwrites its band's targets.
            *(
                -(-end // row_arrivals[band * band_rows])
                for band, end in zip(opening, ends, strict=True)
            ),
            0,
        )
        # Play the frame through. If it overruns the blanking, drop the last iteration and retry.
        clock = max(clocks.blur, clocks.clearing, *ends)
        for iteration in on_new_frame:
            clock = max(clock, band_arrivals[iteration.measured] * line_clocks) + clocks.iteration
        tail = max(clock - rows.pixels * line_clocks, 0)
        if tail <= spare_clocks or not on_new_frame:
            return Timetable(
                [Iteration(band, 0) for band in opening] + on_new_frame, line_clocks, tail
            )
        on_new_frame.pop()
