"""Compares the LED drive's RTL with the golden model, at frame rates across the panel's range."""

from collections.abc import Iterator

import numpy as np

from ...spec.formats import drive_format
from ...spec.leds.steps import GAIN, UNSCALED, Scale, step_plan
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.timing import FrameTime, lowest_refresh, nominal_timing
from ..leds.waveform import open_waveform

_STEADY_FRAMES = 20
"""Enough frames at the highest rate for a strobe's window to open fully."""

_UNSTEADY_FRAMES = 8


def verify_leds(panel: Panel) -> None:
    """Raise ZonelightError unless every update of the ramp and of any strobe is the model's."""
    rng, full = np.random.default_rng(0), drive_format(panel.driver.drive_bits).max
    shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
    present = led_places(panel).present[..., None]
    with open_waveform("both", panel) as leds:
        leds.step(np.full(shape, full // 3) * present)
        for time in _times(panel, rng):
            drive = np.rint(rng.random(shape) ** 3 * full * present).astype(np.int64)
            leds.step(drive, time, _any_scale(panel, rng) if panel.dims else UNSCALED)


def _any_scale(panel: Panel, rng: np.random.Generator) -> Scale:
    halvings = rng.integers(len(step_plan(panel).currents))
    return Scale(int(halvings), int(rng.integers(GAIN.one)))


def _times(panel: Panel, rng: np.random.Generator) -> Iterator[FrameTime]:
    """A steady rate, and then random lengths, by turns from a longer porch and a slower clock."""
    shortest, longest = 1000 / nominal_timing(panel).refresh, 1000 / lowest_refresh(panel)
    yield from [FrameTime(shortest)] * _STEADY_FRAMES
    for turn, ms in enumerate(rng.uniform(shortest, longest, _UNSTEADY_FRAMES)):
        yield FrameTime(ms, ms / shortest if turn % 2 else 1)
