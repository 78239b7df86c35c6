"""Measures transient errors in a still grey while a white box appears, vanishes or moves.

The errors arise within a frame, when the LEDs are out of step with the raster scan and the liquid
crystal, so they depend on the LED driver.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...golden_model.core import Model
from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.leds.driver import ramp_plan, wants_ramp
from ...spec.panel import Panel
from ...spec.timing import FrameTime
from ...toolchain.markdown import table
from ..leds.waveform import open_waveform
from ..media.grading import graded, peak_signal
from ..score.metrics import lightness, wanted_light
from ..score.optics import brightness_of
from ..score.scanned import ScannedPanel

BEFORE, _AFTER = 8, 5
"""The number of frames before the event, and the number from the event onwards."""

_AGES = range(-BEFORE, _AFTER)

_USUAL_MS = 1000 / 60
"""Where frames have lengths, an event counts frames of this one, so as to be alike at any rate."""

_SLOWER = 4 / 3
_CHIPS = ("pwm", "tlc5955", "lp5860", "tlc5947")


class Event(NamedTuple):
    """A white box on grey. `y`, the size and the speed per frame are in panel heights."""

    grey: int
    y: float
    height: float
    width: float
    kind: str = "appears"
    speed: float = 0

    def frames(self, panel: Panel, ages: Iterable[float] = _AGES) -> Iterator[Ints]:
        """Draw the pictures at `ages`, which count frames from the event."""
        lines, pixels = panel.lcd.height, panel.lcd.width
        for age in ages:
            frame = np.full((lines, pixels, 3), graded(panel, self.grey / 255))
            if {"appears": age >= 0, "closes": age < 0, "moves": True}[self.kind]:
                top = round((self.y - self.height / 2) * lines)
                left = max(0, round(0.45 * pixels + self.speed * age * lines))
                high, wide = (max(1, round(side * lines)) for side in (self.height, self.width))
                frame[top : top + high, left : left + wide] = graded(panel, peak_signal(panel))
            yield frame


EVENTS = (
    Event(grey=28, y=0.85, height=0.12, width=0.12),
    Event(grey=56, y=0.5, height=0.12, width=0.2),
    Event(grey=112, y=0.12, height=0.12, width=0.12),
    Event(grey=36, y=0.3, height=0.02, width=0.003),
    Event(grey=48, y=0.2, height=0.15, width=0.15, kind="closes"),
    Event(grey=36, y=0.5, height=0.6, width=0.9, kind="closes"),
    Event(grey=40, y=0.7, height=0.06, width=0.06, kind="moves", speed=0.02),
)


class Errors(NamedTuple):
    """The worst errors over all events. The first three are those of the still grey, in L*."""

    bright: float
    dark: float
    bright_if_slower: float
    shortfall: float
    """The fraction of its target light that a new white window lacks in its fourth frame."""


def measure_scan(panels: dict[str, Panel]) -> dict[str, Errors]:
    return {
        name: Errors(*np.max([play_event(panel, event) for event in EVENTS], axis=0).tolist())
        for name, panel in panels.items()
    }


def play_event(
    panel: Panel, event: Event, times: Iterator[FrameTime] | None = None, engine: str = "model"
) -> Errors:
    """Score one event, in frames that arrive as `times` say. `engine` runs the LED drive."""
    ages, timed = _timeline(times)
    model, frames = Model(panel), list(event.frames(panel, ages))
    steady, first, fourth = np.searchsorted(ages, np.array([-4, 0, 4]) - 1e-6).tolist()
    with open_waveform(engine, panel) as waveform:
        nominal, slow = (ScannedPanel(panel, waveform.timing, slower) for slower in (1, _SLOWER))
        snapshots: tuple[dict, dict] = {}, {}
        for index, (frame, time) in enumerate(zip(frames, timed, strict=True)):
            shown = model.step(frame, ms=time.ms if time else None)
            emitted = waveform.show(shown, time)
            for scanned, seen in zip((nominal, slow), snapshots, strict=True):
                new = scanned.step(shown.pixels, emitted, time)
                seen.update(new if index >= first else ())

    sampled = np.array([nominal.sample(frame) for frame in frames])
    optics = nominal.optics.at(brightness_of(panel, shown))
    if not optics.brightness:
        panel.refuse("backlight.brightness", "is 0, which leaves no light to measure")
    wanted = wanted_light(optics, sampled[-1])
    still = optics.masked((sampled[steady:] == graded(panel, event.grey / 255)).all(axis=0))
    error, slower = (
        lightness(np.array(list(seen.values()))[:, still], optics.white)
        - lightness(wanted[still], optics.white)
        for seen in snapshots
    )
    white, shortfall = optics.masked(sampled[-1] == graded(panel, peak_signal(panel))), 0.0
    if event.kind == "appears" and event.width >= 0.1 and white.any():
        shortfall = 1 - (snapshots[0][fourth][white] / wanted[white]).mean()
    if not still.any():  # the box covers all that the outline leaves
        return Errors(0, 0, 0, shortfall)
    return Errors(error.max(), -error.min(), slower.max(), shortfall)


def _timeline(times: Iterator[FrameTime] | None) -> tuple[list[float], list[FrameTime | None]]:
    """Take as many frames as an event needs. Return their ages, and how each arrives."""
    if times is None:
        return list(_AGES), [None] * len(_AGES)
    ages, timed = list[float](), list[FrameTime | None]()
    for length in (BEFORE, _AFTER):
        starts = [0.0]
        while starts[-1] < length:
            timed.append(time := next(times))
            starts.append(starts[-1] + time.ms / _USUAL_MS)
        ages += starts[:-1] if ages else [start - starts[-1] for start in starts[:-1]]
    return ages, timed


def drive_refusal(panel: Panel) -> str:
    """Why the panel's LED drive or its strobe cannot be built, or nothing if they can."""
    try:
        with open_waveform("model", panel) as waveform:
            return waveform.refusal
    except InputError as error:
        return str(error)


def drivers(panel: Panel) -> dict[str, Panel]:
    """Return variants of the panel: as given, with each other usable driver, and with no ramp."""
    variants = {}
    for chip in dict.fromkeys((panel.driver.chip, *_CHIPS)):
        variant = replace(panel, driver=replace(panel.driver, chip=chip))
        if (refusal := drive_refusal(variant)) and chip == panel.driver.chip:
            raise InputError(refusal)
        if not refusal:
            plan = ramp_plan(variant) if wants_ramp(variant) else None
            variants[f"{chip}, " + (f"ramp of {plan.updates}" if plan else "no ramp")] = variant
    at_once = replace(panel.driver, ramp=False, delay_ms=0.0, follow_raster=False)
    return variants | {"all LEDs as the frame begins": replace(panel, driver=at_once)}


def scan_table(results: dict[str, Errors], title: str = "Driver") -> str:
    header = (
        title,
        "Too bright",
        "Too dark",
        "Too bright, slower liquid crystal",
        "Window's shortfall",
    )
    rows = [
        [name, *(f"{error:.1f}" for error in errors[:3]), f"{errors.shortfall:.0%}"]
        for name, errors in results.items()
    ]
    return table(header, rows, figures=True)
