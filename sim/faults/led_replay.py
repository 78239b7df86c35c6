"""The check that the LEDs follow the golden model's ramp, at whatever timing the frames arrived.

The model is given each frame's measured length and line ends. Where an update falls within a few
clocks of one of those, the clocks' phase decides which comes first, so both orders are tried.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import product
from typing import NamedTuple

import numpy as np

from ...golden_model.leds.drive import LedDrive, Update
from ...rtl.video.parallel import ParallelIn
from ...spec.formats import Ints
from ...spec.leds.driver import strobe_clocks
from ...spec.leds.pace import SLACK_CLOCKS, Raster
from .observation import Observation
from .scenes import ExpectedFrame
from .trial import Frame, Trial
from .video import pixels_in

_PHASES = [(0, 0), *(it for n in (4, 12) for it in product((0, -n, n), repeat=2) if any(it))]
"""The errors that are tried on a frame's length and on its line ends, in system clocks."""


class _MeasuredRaster(Raster):
    """A raster whose lines end at any times, as those of a stream with gaps do."""

    ends: Sequence[int]

    def line_end(self, lines: int, height: int) -> int:
        return self.ends[lines - 1] if lines else 0


class _Drive(LedDrive):
    """The LED drive's model, for frames that arrive as `raster` says."""

    raster: Raster

    def _updates(self, drive: Ints, limit: int, raster: Raster) -> list[Update]:
        return super()._updates(drive, limit, self.raster)


class _Arrival(NamedTuple):
    """A frame as it left the core, in system clocks, and the ticks at which its LEDs are read."""

    start: int
    length: int
    line_ends: Ints
    samples: list[int]


def leds_follow_model(
    trial: Trial,
    observed: Observation,
    frames: Sequence[Frame],
    expected: Sequence[ExpectedFrame],
    ready_at: float,
) -> bool:
    """Whether the LEDs show the model's updates as each frame ends, and as the next one begins.

    `frames` are consecutive, and the first has the safe level. Nothing is required before the tick
    `ready_at`, or of LEDs that strobe.
    """
    arrivals = _arrivals(trial, observed, frames)
    fresh = _Drive(trial.panel, trial.design.controller.timing)
    lag, shared = _lag_clocks(trial), {id(trial.panel): trial.panel}

    def shows(tick: int, updates: list[Update]) -> bool:
        clock = tick * trial.bench.ratio
        current = sum(update.clock <= clock - lag for update in updates[1:])
        sets = [it.drive for it in updates[current:] if it.clock - it.slack <= clock + SLACK_CLOCKS]
        is_due = ready_at <= tick <= trial.strobe_from
        return not is_due or bool((observed.led_codes[tick] == sets).any(axis=0).all())

    def outcomes(model: _Drive, number: int) -> Iterator[tuple[_Drive, list[Update]]]:
        """Each different way in which the model may take one frame."""
        (start, length, ends, _), frame, seen = arrivals[number], expected[number], set()
        for longer, later in _PHASES:
            copy = deepcopy(fresh if frame.is_first else model, dict(shared))
            copy.raster = raster = _MeasuredRaster(length + longer, int(ends[-1]) + later)
            raster.ends = (ends + later).tolist()
            updates = copy.frame(frame.shown.drive, frame.limit)
            if (key := b"".join(update.drive.tobytes() for update in updates)) not in seen:
                seen.add(key)
                yield copy, [update._replace(clock=start + update.clock) for update in updates]

    def follows(model: _Drive, number: int, earlier: list[Update]) -> bool:
        if number == len(frames):
            return True
        return any(
            all(shows(tick, earlier + updates) for tick in arrivals[number].samples)
            and follows(copy, number + 1, earlier + updates)
            for copy, updates in outcomes(model, number)
        )

    return follows(fresh, 0, [])


def _arrivals(trial: Trial, observed: Observation, frames: Sequence[Frame]) -> list[_Arrival]:
    running, width = np.flatnonzero(observed.clock_runs), trial.panel.lcd.width
    latency = trial.design.controller.latency + (0 if trial.streamed else ParallelIn.latency)
    accepted = pixels_in(observed.video_in)
    ticks = [accepted[(accepted >= it.start - 1) & (accepted < it.end)] for it in frames]
    clocks = [
        (running[np.searchsorted(running, it) + latency] * trial.bench.ratio).astype(int)
        for it in ticks
    ]
    arrivals = []
    for number, (frame, own) in enumerate(zip(frames, clocks, strict=True)):
        is_last = number == len(frames) - 1
        end = own[-1] + SLACK_CLOCKS if is_last else clocks[number + 1][0]
        samples = [frame.end] if is_last else [frame.end, frames[number + 1].start]
        line_ends = own[width - 1 :: width] - own[0]
        arrivals.append(_Arrival(int(own[0]), int(end - own[0]), line_ends, samples))
    return arrivals


def _lag_clocks(trial: Trial) -> int:
    """The most system clocks from an update until its codes can be read from the pins.

    A PWM pin takes a code within a period, and its last whole period began up to two ago.
    """
    return SLACK_CLOCKS + 3 * trial.pwm_clocks + strobe_clocks(trial.panel)
