"""The LEDs' light under a steady picture, in which all that changes is the strobe's doing."""

from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from ...golden_model.adjust.dimmer import Dimmer
from ...spec.formats import FACTOR, Floats, Ints, drive_format
from ...spec.leds.steps import UNSCALED, Scale
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.timing import FrameTime
from ..leds.waveform import Emitted, built_timing, open_waveform
from .flicker import WINDOW_MS
from .optics import Optics, adapted

STEP_MS = 0.1

PLACES = {"top": 0.1, "centre": 0.5, "bottom": 0.9}
"""The heights on the screen's middle line at which the light is followed."""

_POINTS = 5
"""The places are among so many evenly spaced points."""

_LEAD_MS = 500
"""The time that a strobe is given to start."""

_LEVEL = 0.5
"""The picture's duty, as a share of the most that the brightness and the power limit allow."""


def steady_waveform(
    panel: Panel, times: Iterable[FrameTime], engine: str = "model"
) -> Iterator[Emitted]:
    """Yield the waveform of each frame of a flat grey, from a reset on. Steady light is 1."""
    drive, scale, duty = _grey(panel)
    with open_waveform(engine, panel) as leds:
        for time in times:
            emitted = leds.step(drive, time, scale)
            yield emitted._replace(duty=emitted.duty / duty)


def _grey(panel: Panel) -> tuple[Ints, Scale, float]:
    """The grey's drive codes and scale at the panel's brightness, and the duty that they give."""
    codes, white = drive_format(panel.driver.drive_bits), adapted(panel.backlight.brightness)
    dimmer = Dimmer(panel) if panel.dims else None
    if dimmer:
        white = dimmer.advance(max(1, int(FACTOR.encode(white)))) / FACTOR.one
    code = max(1, round(_LEVEL * min(white, panel.backlight.power_limit) * codes.max))
    drive = np.dstack([code * led_places(panel).present] * panel.colours)
    if not dimmer:
        return drive, UNSCALED, code / codes.max
    dimmed = dimmer.apply(drive)
    return drive, dimmed.scale, float(dimmed.duty.max())


class MeanDuties:
    """Averages a waveform that arrives frame by frame. Its last update holds until the next."""

    def __init__(self) -> None:
        self._last: Emitted | None = None

    def between(self, emitted: Emitted, edges: Floats) -> Floats:
        """Return each LED's mean duty in each interval between consecutive `edges`, in frames."""
        time, duty = emitted
        if self._last:
            time, duty = map(np.concatenate, zip(self._last, emitted, strict=True))
        self._last = Emitted(time[-1:], duty[-1:])
        spans = np.clip([*time, np.inf], edges[:-1, None], edges[1:, None])
        return np.tensordot(np.diff(spans) / np.diff(edges)[:, None], duty, 1)


class SteadyLight(NamedTuple):
    """The backlight behind a flat grey, at each of `PLACES`, in steps of `STEP_MS`."""

    light: Floats
    """(steps, places), where 1 is the light without a strobe."""
    starts: Floats
    """The time in ms at which each frame begins, and at which the last ends."""
    written: Floats
    """(frames, places): the time in ms at which each frame reaches each place."""

    @property
    def ms(self) -> Floats:
        """The middle of each step."""
        return (np.arange(len(self.light)) + 0.5) * STEP_MS

    def frames_near(self, ms: float, count: int = 12) -> Floats:
        """The edges of `count` frames around the sharpest change of rate in the window at `ms`."""
        changes = np.abs(np.diff(self.starts, 2)).round(3)
        changes *= abs(self.starts[1:-1] - ms) < WINDOW_MS / 4
        first = max(0, int(changes.argmax()) - 1) if changes.any() else 0
        return self.starts[first : first + count + 1]


def steady_light(panel: Panel, times: Sequence[FrameTime], engine: str = "model") -> SteadyLight:
    """Follow a flat grey through frames that arrive as `times` say, once the strobe is under way.

    They are repeated until they fill the `WINDOW_MS` that flicker needs, and are at least three.
    """
    times = list(times) * ceil(max(WINDOW_MS / sum(time.ms for time in times), 3 / len(times)))
    lead = int(np.searchsorted(np.cumsum([time.ms for time in times]), _LEAD_MS)) + 1
    # The lead-in runs backwards, so that it meets the first frame without a jump.
    played = times[:lead][::-1] + times
    starts = np.cumsum([0, *(time.ms for time in played)])
    starts -= starts[lead]

    weights, updates = _weights(panel), []
    for emitted in steady_waveform(panel, played, engine):
        duty = emitted.duty.reshape(-1, panel.zones, panel.colours).mean(axis=2)
        updates.append((emitted.time, duty @ weights))
    frames, levels = map(np.concatenate, zip(*updates, strict=True))
    changes = np.interp([*frames, len(played)], np.arange(len(starts)), starts)
    given = np.cumsum([np.zeros(len(PLACES)), *(levels * np.diff(changes)[:, None])], axis=0)
    edges = np.arange(int(starts[-1] / STEP_MS) + 1) * STEP_MS
    light = np.diff([np.interp(edges, changes, place) for place in given.T]).T / STEP_MS

    timing = built_timing(panel)
    scan_ms = 1000 / timing.refresh * timing.v_active / timing.lines
    scans = np.outer([scan_ms * time.slowdown for time in times], list(PLACES.values()))
    return SteadyLight(light, starts[lead:], starts[lead:-1, None] + scans)


def _weights(panel: Panel) -> Floats:
    """Return each LED's share of the light at each place: (LEDs, places)."""
    optics, points = Optics(panel, samples=(_POINTS, 1)), np.eye(_POINTS, dtype="f4")
    places = (points[int(height * _POINTS), None, :, None] for height in PLACES.values())
    weights = np.array([optics.gather(place).mean(axis=2).ravel() for place in places]).T
    # A place that the outline hides may be out of every LED's reach. It takes the mean of them all.
    weights[:, ~weights.any(axis=0)] = led_places(panel).present.reshape(-1, 1)
    return np.asarray(weights / weights.sum(axis=0))
