"""Frames through the generated Verilog, under Verilator."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...golden_model.adjust.dimmer import Dimmed
from ...golden_model.core import Shown, check_frame
from ...rtl.adjust.safe_level import safe_layout
from ...rtl.core import Core
from ...rtl.ports import LINE_GAP
from ...spec.admit.frame_rate import ONE_FRAME, SPAN_LAG, has_range, span_of
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ...spec.leds.steps import Scale
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.timing import nominal_timing
from .halves import Halves, compile_halves
from .harness import FIRST, LAST, PAUSE, VALID, Harness
from .simulator import Bench, Simulator

_MANY_CLOCKS = 100_000
"""In a frame. Compiling harder, or twice, pays only where there are so many to run."""


@lru_cache(maxsize=4)
def _compile(panel: Panel, trace: bool, whole: bool) -> list[Simulator]:
    """The whole core, or its two halves."""
    long = nominal_timing(panel).frame_clocks > _MANY_CLOCKS
    if long and not (trace or whole):
        return compile_halves(panel, optimise=2)
    return [Simulator(Harness(panel), trace=trace, optimise=2 * long)]


def _raster(core: Core, tight: bool) -> Ints:
    """The flags of every clock from one frame boundary to the next, which is held back."""
    timing, schedule = core.timing, core.schedule
    line_clocks, blank_clocks = timing.line_clocks, timing.blank_clocks
    if tight:
        line_clocks = max(schedule.line_clocks, timing.h_active + LINE_GAP)
        blank_clocks = max(schedule.blank_clocks, line_clocks - timing.h_active)
    lines = np.full((timing.v_active, line_clocks), PAUSE, np.uint8)
    lines[:, : timing.h_active] |= VALID
    lines[:, timing.h_active - 1] |= LAST
    lines[0, 0] |= FIRST
    before = np.zeros(blank_clocks - schedule.tail - 1, np.uint8)
    after = np.full(schedule.tail + 1, PAUSE, np.uint8)
    return np.concatenate([before, lines.ravel()[: timing.h_active - line_clocks], after])


class RtlEngine:
    """The core from reset, fed at its video timing. It has the model's `step` and `write`.

    `tight` feeds it with the least blanking that its schedule admits. `waveform` names a VCD file.
    Unless it is to be `whole`, a large core runs with its clock gates and in two halves. That is
    faster, but cannot be traced.
    """

    def __init__(
        self, panel: Panel, waveform: Path | None = None, *, tight: bool = False, whole: bool = True
    ) -> None:
        first, *second = simulators = _compile(panel, waveform is not None, whole)
        self._bench = Halves(simulators) if second else Bench(first, waveform)
        self.panel, self._raster = panel, _raster(first.harness.core, tight)
        self._spans = [ONE_FRAME] * SPAN_LAG

    @property
    def clocks(self) -> int:
        """Clocks simulated so far."""
        return self._bench.clocks

    def close(self) -> None:
        self._bench.close()

    def write(self, name: str, value: ArrayLike) -> None:
        self._bench.write(name, value)

    def step(
        self,
        frame: ArrayLike,
        ahead: ArrayLike | None = None,
        trace: bool = False,
        ms: float | None = None,
    ) -> Shown:
        """With `trace`, the result's taps hold every flow between the stages, flattened.

        The core is idle in a longer blanking, so it is told of `ms` as the controller would tell
        it, and those clocks are not simulated.
        """
        panel, beats = self.panel, self.panel.beats
        frame = check_frame(panel, frame)
        ahead = frame if ahead is None else check_frame(panel, ahead)
        if has_range(panel):
            known, *self._spans = *self._spans, span_of(panel, ms)
            self._bench.set_span(known)
        played = self._bench.play(self._raster, frame, ahead, trace)

        drives = played.taps.pop("drive")
        found = played.beats, played.lit_beats, len(drives)
        if found not in ((beats, 0, 0), (beats, beats, panel.zones)):
            raise ZonelightError(
                f"the RTL put out {played.beats} of {beats} beats, {played.lit_beats} of "
                f"them lit, and {len(drives)} zones"
            )
        shape = (panel.backlight.rows, panel.backlight.columns, panel.colours)
        drive: Ints
        if len(drives):
            drive, dimmed = drives.reshape(shape).astype(np.int64), self._dimmed(played.taps)
        else:
            drive, dimmed = self._safe_light(shape)
        return Shown(played.pixels, drive, panel.driver.drive_bits, played.taps, dimmed)

    def _dimmed(self, taps: dict[str, Ints]) -> Dimmed | None:
        if not self.panel.dims:
            return None
        panel, zones = self.panel, taps["dimmed"].astype(np.int64)
        grid = zones[:, :-3].reshape(panel.backlight.rows, panel.backlight.columns, -1)
        halvings, gain, brightness = zones[0, -3:].tolist()
        drive, steps = np.split(grid, 2, axis=2)
        return Dimmed(panel, drive, steps, Scale(halvings, gain), brightness)

    def _safe_light(self, shape: tuple[int, ...]) -> tuple[Ints, Dimmed | None]:
        """The core gives only the safe level's code and scale, so its steps are the model's."""
        panel, safe = self.panel, safe_layout(self.panel).from_bits(self._bench.safe_drive)
        drive = np.full(shape, safe.drive) * led_places(panel).present[..., None]
        if not panel.dims:
            return drive, None
        scale = Scale(safe.scale.halvings, safe.scale.gain)
        dimmed = Dimmed.of(panel, drive, scale, safe.brightness)
        return dimmed.codes, dimmed
