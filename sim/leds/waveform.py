"""The LEDs' duties against time, from the golden model, from the RTL, or from both compared.

`open_waveform` is the entry point. The scores use its result to judge what a viewer sees while the
LEDs and the liquid crystal are changing.
"""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ...golden_model.core import Shown
from ...golden_model.leds.drive import LedDrive, Update
from ...golden_model.leds.steps import steps_of
from ...golden_model.leds.strobe import Strobe
from ...spec.errors import InputError, ZonelightError
from ...spec.formats import Floats, Ints
from ...spec.leds.driver import driver_pace, panel_strobe
from ...spec.leds.pace import Raster
from ...spec.leds.steps import UNSCALED, Scale, step_plan
from ...spec.panel import Panel
from ...spec.sensors.conditions import assumed_limit
from ...spec.timing import FrameTime, Timing, nominal_timing

if TYPE_CHECKING:  # Amaranth is slow to import, and the model needs none of it
    from .rtl_drive import RtlLedDrive


class Drive(Protocol):
    """An LED drive: the golden model, the RTL, or a wrapper around either."""

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        """Return the updates from one frame's drive codes until the next frame's."""


class Emitted(NamedTuple):
    """The LEDs emit `duty[i]` from `time[i]` on.

    Time is in frames: the first pixel of frame k leaves the core at time k, and k + x is the share
    x of that frame's own length.
    """

    time: Floats
    duty: Floats


class LedLockstep:
    """Runs the model beside the RTL, and raises ZonelightError at the first update that differs."""

    def __init__(self, model: Drive, rtl: Drive) -> None:
        self._model, self._rtl, self._frame = model, rtl, 0
        self._expected: deque[Update] = deque()
        self._found: deque[Update] = deque()

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        place, found = (
            f"mismatch in frame {self._frame}, LED drive",
            self._rtl.step(drive, limit, time, scale),
        )
        self._expected += self._model.step(drive, limit, time, scale)
        self._found += found
        while self._expected and self._found:
            _compare(place, self._expected.popleft(), self._found.popleft())
        # The RTL may be early by an update's slack, so it may deliver one update a frame before
        # the model does.
        if len(self._found) > 1 or self._expected:
            more = "model" if self._expected else "RTL"
            raise ZonelightError(f"{place}: the {more} has more updates")
        self._frame += 1
        return found


def _compare(place: str, expected: Update, found: Update) -> None:
    """Require the same drive codes, with the RTL on time or early by no more than the slack."""
    if not 0 <= expected.clock - found.clock <= expected.slack:
        raise ZonelightError(f"{place}: model at clock {expected.clock}, RTL at {found.clock}")
    if expected.scale != found.scale:
        raise ZonelightError(f"{place}: model {expected.scale}, RTL {found.scale}")
    if not np.array_equal(expected.drive, found.drive):
        at = tuple(np.argwhere(expected.drive != found.drive)[0].tolist())
        raise ZonelightError(
            f"{place}, clock {found.clock}, row {at[0]}, column {at[1]}, item {at[2]}: "
            f"model {expected.drive[at]}, RTL {found.drive[at]}"
        )


class Strobed:
    """An LED drive with its strobe, which is the `model`, that of the `rtl`, or both compared.

    The model takes the sets at the times that `drive` gives, since a lockstep allows the RTL's some
    slack.
    """

    def __init__(self, drive: Drive, model: Strobe | None, rtl: "RtlLedDrive | None") -> None:
        self._drive, self._model, self._rtl, self._frame = drive, model, rtl, 0

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        sets, place = (
            self._drive.step(drive, limit, time, scale),
            f"mismatch in frame {self._frame}, strobe",
        )
        self._frame += 1
        expected = self._model.step(sets, time) if self._model else []
        found = self._rtl.strobed() if self._rtl else expected
        if self._model and self._rtl:
            for pair in zip(expected, found, strict=False):
                _compare(place, *pair)
            if len(expected) != len(found):
                raise ZonelightError(f"{place}: model {len(expected)} updates, RTL {len(found)}")
        return found


class _InstantDrive:
    """An ideal drive, whose LEDs switch exactly as each frame begins."""

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._timing, self._clock = panel, timing, 0

    def step(
        self, drive: Ints, limit: int, time: FrameTime | None = None, scale: Scale = UNSCALED
    ) -> list[Update]:
        start = self._clock
        self._clock += Raster.of(self._panel, self._timing, time).length
        return [Update(start, drive, scale=scale)]


class Waveform:
    """Turns each frame's drive codes, from a reset on, into the duties that the LEDs emit.

    If the panel's LED drive cannot be built, `refusal` holds the reason, and the LEDs are taken to
    switch as each frame begins.
    """

    def __init__(self, panel: Panel, drive: Drive, timing: Timing, refusal: str = "") -> None:
        self.timing, self.refusal, self._drive, self._panel = timing, refusal, drive, panel
        self._late = 0 if refusal else _late_clocks(with_one_pin(panel))
        """The mean clocks that the chips take to show a set."""
        self._steps = step_plan(panel)
        self._limit = assumed_limit(panel)
        self._pending: list[Update] = []
        self._frames, self._edges = 0, deque([0], maxlen=3)
        """The clocks at which the last frame and this one began, and at which this one ends."""

    def show(self, shown: Shown, time: FrameTime | None = None) -> Emitted:
        """`step` with what the core has given the LED drive for that frame."""
        drive, scale = shown.sent
        return self.step(drive, time, scale)

    def step(self, drive: Ints, time: FrameTime | None = None, scale: Scale = UNSCALED) -> Emitted:
        """Take the next frame's drive codes. The result has a colour axis only for RGB LEDs.

        It may begin with the end of the last frame, but has nothing after this frame's end.
        """
        # The first update is the safe level, which the LEDs already show when the run begins.
        self._pending += [
            update._replace(clock=update.clock and update.clock + self._late)
            for update in self._drive.step(drive, self._limit, time, scale)
        ]
        self._edges.append(self._edges[-1] + Raster.of(self._panel, self.timing, time).length)
        self._frames += 1
        updates = [update for update in self._pending if update.clock < self._edges[-1]]
        del self._pending[: len(updates)]
        duty = np.reshape([self._light(update) for update in updates], (-1, *drive.shape))
        frames = np.arange(1 - len(self._edges), 1) + self._frames
        times = np.interp([update.clock for update in updates], self._edges, frames)
        return Emitted(times, duty[..., 0] if drive.shape[2] == 1 else duty)

    def _light(self, update: Update) -> Floats:
        """The mean light over a period of the PWM, or over a cycle of its dither."""
        steps = steps_of(self._steps, update.drive, update.scale.gain)
        return self._steps.light(steps, update.scale.halvings)


def _late_clocks(panel: Panel) -> int:
    return panel_strobe(panel).lag if panel.strobes else driver_pace(panel).late


def built_timing(panel: Panel) -> Timing:
    """The video timing that the panel's core is built for.

    If the blanking was computed rather than specified, the core may have lengthened it.
    """
    if not (timing := nominal_timing(panel)).computed:
        return timing
    from ...rtl.core import Core  # Amaranth is slow to import

    try:
        return Core(panel).timing
    except InputError:
        return timing


def with_one_pin(panel: Panel) -> Panel:
    """The panel with a single PWM pin, so that the number of pins does not limit a simulation.

    A PWM pin only turns its drive code into pulses, so one pin can stand for all of them.
    """
    return replace(panel, driver=replace(panel.driver, pwm_outputs=1))


@contextmanager
def open_waveform(engine: str, panel: Panel) -> Iterator[Waveform]:
    """Open a panel's LED waveform. `engine` is "model", "rtl", or "both" to compare the two."""
    timing, wired = built_timing(panel), with_one_pin(panel)
    try:
        model, strobe = LedDrive(wired, timing), Strobe(wired, timing) if panel.strobes else None
    except InputError as error:
        if panel.strobes:  # steady light would be no stand-in for a strobe
            raise
        refusal = str(error)
    else:
        refusal = ""
    if refusal:
        yield Waveform(panel, _InstantDrive(panel, timing), timing, refusal)
    elif engine == "model":
        yield Waveform(panel, Strobed(model, strobe, None) if strobe else model, timing)
    else:
        from .rtl_drive import RtlLedDrive

        with closing(RtlLedDrive(wired, timing)) as rtl:
            drive: Drive = rtl if engine == "rtl" else LedLockstep(model, rtl)
            if strobe:
                drive = Strobed(drive, None if engine == "rtl" else strobe, rtl)
            yield Waveform(panel, drive, timing)
