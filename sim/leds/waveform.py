"""What the LEDs emit between the frames of a run: from the model, the RTL, or both compared."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ...golden_model.leds.drive import LedDrive, Update
from ...spec.adjust.power import POWER_STAGE
from ...spec.errors import InputError, ZonelightError
from ...spec.formats import Floats, Ints, drive_format
from ...spec.leds.driver import driver_pace
from ...spec.leds.pace import frame_clocks
from ...spec.panel import Panel
from ...spec.timing import Timing, nominal_timing


class Drive(Protocol):
    def step(self, drive: Ints, limit: int) -> list[Update]:
        """The updates from a frame's duties until the next frame's."""


class Emitted(NamedTuple):
    """From `time[i]` on, the LEDs emit `duty[i]`. Frame k's first pixel leaves at time k."""

    time: Floats
    duty: Floats


class LedLockstep:
    """Runs the model beside the RTL, and stops at the first update in which they differ."""

    def __init__(self, model: Drive, rtl: Drive) -> None:
        self._model, self._rtl, self._frame = model, rtl, 0
        self._expected: deque[Update] = deque()
        self._found: deque[Update] = deque()

    def step(self, drive: Ints, limit: int) -> list[Update]:
        place, found = f"mismatch in frame {self._frame}, LED drive", self._rtl.step(drive, limit)
        self._expected += self._model.step(drive, limit)
        self._found += found
        while self._expected and self._found:
            _compare(place, self._expected.popleft(), self._found.popleft())
        # An update with slack may fall into the next frame on one side.
        if len(self._found) > 1 or self._expected:
            more = "model" if self._expected else "RTL"
            raise ZonelightError(f"{place}: the {more} has more updates")
        self._frame += 1
        return found


def _compare(place: str, expected: Update, found: Update) -> None:
    if not 0 <= expected.clock - found.clock <= expected.slack:
        raise ZonelightError(f"{place}: model at clock {expected.clock}, RTL at {found.clock}")
    if not np.array_equal(expected.drive, found.drive):
        at = tuple(np.argwhere(expected.drive != found.drive)[0].tolist())
        raise ZonelightError(
            f"{place}, clock {found.clock}, row {at[0]}, column {at[1]}, item {at[2]}: "
            f"model {expected.drive[at]}, RTL {found.drive[at]}"
        )


class _AtOnce:
    """LEDs that switch as each frame begins."""

    def __init__(self, panel: Panel) -> None:
        self._frame, self._clock = frame_clocks(panel), 0

    def step(self, drive: Ints, limit: int) -> list[Update]:
        self._clock += self._frame
        return [Update(self._clock - self._frame, drive)]


class _Late:
    """Chips that are seen to show each set so many clocks after it is due, on average."""

    def __init__(self, panel: Panel, drive: Drive, clocks: int) -> None:
        self._drive, self._late, self._frame = drive, clocks, frame_clocks(panel)
        self._end = 0
        self._coming: list[Update] = []

    def step(self, drive: Ints, limit: int) -> list[Update]:
        late = self._late if self._end else 0  # the safe level has long been there
        self._coming += [u._replace(clock=u.clock + late) for u in self._drive.step(drive, limit)]
        self._end += self._frame
        now = [update for update in self._coming if update.clock < self._end]
        del self._coming[: len(now)]
        return now


class Waveform:
    """Takes the drive codes of each frame from a reset on.

    `refusal` says why the panel's LED drive cannot be built. Then the LEDs switch as frames begin.
    """

    def __init__(self, panel: Panel, drive: Drive, timing: Timing, refusal: str = "") -> None:
        self.timing, self.refusal, self._drive = timing, refusal, drive
        if not refusal and (late := driver_pace(with_one_pin(panel)).late):
            self._drive = _Late(panel, drive, late)
        self._frame, self._codes = frame_clocks(panel), drive_format(panel.driver.drive_bits)
        self._limit = POWER_STAGE.block(panel).config()["limit"]

    def step(self, drive: Ints) -> Emitted:
        updates = self._drive.step(drive, self._limit)
        duty = self._codes.decode([update.drive for update in updates]).reshape(-1, *drive.shape)
        time = np.array([update.clock for update in updates]) / self._frame
        return Emitted(time, duty[..., 0] if drive.shape[2] == 1 else duty)


def built_timing(panel: Panel) -> Timing:
    """The video mode of the panel's core, which may have lengthened a computed one's blanking."""
    if not (timing := nominal_timing(panel)).computed:
        return timing
    from ...rtl.core import Core  # Amaranth is slow to import

    try:
        return Core(panel).timing
    except InputError:
        return timing


def with_one_pin(panel: Panel) -> Panel:
    """A PWM pin only turns its code into pulses, so one can stand for any number of them."""
    return replace(panel, driver=replace(panel.driver, pwm_outputs=1))


@contextmanager
def open_waveform(engine: str, panel: Panel) -> Iterator[Waveform]:
    """`engine` is one of ENGINES."""
    timing, wired = built_timing(panel), with_one_pin(panel)
    try:
        model = LedDrive(wired, timing)
    except InputError as error:
        refusal = str(error)
    else:
        refusal = ""
    if refusal or engine == "model":
        yield Waveform(panel, _AtOnce(panel) if refusal else model, timing, refusal)
        return
    from .rtl_drive import RtlLedDrive

    with closing(RtlLedDrive(wired, timing)) as rtl:
        yield Waveform(panel, rtl if engine == "rtl" else LedLockstep(model, rtl), timing)
