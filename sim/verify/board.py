"""A board's logic against the model, from its video pins to its LCD and LED pins."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np
from amaranth.lib import wiring

from ...golden_model.core import Model, Shown
from ...golden_model.leds.drive import LedDrive
from ...golden_model.video.generator import generated_frame
from ...spec.adjust.power import POWER_STAGE
from ...spec.errors import ZonelightError
from ...spec.formats import Ints, drive_format
from ...spec.leds.driver import driver_script, refill_clocks
from ...spec.panel import Panel
from ...spec.timing import Timing
from ..devices import tfp401
from ..devices.leds import led_device
from ..devices.lvds_power import PowerRules
from .board_bench import Stretch, record
from .board_video import last_scan, whole_frames
from .script import write_script

_FRAMES = 4
"""The H/V drivers are on from the third."""

_LOOKS = 5
"""At the LEDs, for each update."""


class BoardCheck:
    """`logic`, `name` and `clocks` are those of `record`. A mismatch raises ZonelightError."""

    def __init__(
        self,
        logic: wiring.Component,
        name: str,
        clocks: Mapping[str, float],
        panel: Panel,
        timing: Timing,
    ) -> None:
        self._design, self.panel, self.timing = (logic, name, clocks), panel, timing
        self._has_receiver = "receiver" in logic.signature.members
        self._clock_ns, self._leds = 1000 / clocks["video"], led_device(panel)
        self._changes: deque[tuple[int, dict[str, int]]] = deque()

    def verify(self) -> None:
        """The test pattern from power-up, and then the receiver's video if there is one."""
        panel, frame = self.panel, self.timing.frame_clocks
        if not self._has_receiver:
            (only,) = self.play([tfp401.no_signal(frame)] * _FRAMES + [self._tail()], 1)
            self.compare(only, self.pattern(_FRAMES))
            return
        # The source is judged once a frame. It is taken as the pattern's second frame ends.
        clip = [step.frame for step in write_script(panel, {})[: 1 + _FRAMES]]
        late = frame + frame // 4
        sent = (tfp401.transmit(panel, self.timing, [picture]) for picture in clip)
        before, received = self.play(chain([tfp401.no_signal(late)], sent, [self._tail()]), 2)
        self.compare(before, self.pattern(2), brief=True)
        self.compare(received, clip[1:], begins=late + frame)

    def pattern(self, frames: int) -> list[Ints]:
        return [generated_frame(self.panel, index) for index in range(frames)]

    def play(self, rasters: Iterable[tfp401.Raster], sources: int) -> list[Stretch]:
        """From power-up, with so many stretches expected. They must be compared in order."""
        recording = record(*self._design, rasters)
        self._changes = deque(recording.leds)
        for violation in PowerRules.of(self.panel.lvds).violations(recording.power):
            raise ZonelightError(f"the panel's power is misused at {violation}")
        if (found := len(recording.stretches)) != sources:
            raise ZonelightError(f"the board starts its video {found} times instead of {sources}")
        return recording.stretches

    def compare(
        self,
        stretch: Stretch,
        frames: Sequence[Ints],
        begins: int | None = None,
        brief: bool = False,
    ) -> None:
        """The stretch shows what a new model makes of `frames`, and no other.

        The first one's vertical sync `begins` at this clock, or else with the stretch. A `brief`
        stretch ends before the LEDs and the H/V drivers need have shown anything.
        """
        model = Model(self.panel)
        wanted = [model.step(frame) for frame in frames]
        for output, found in whole_frames(self.panel, stretch).items():
            if len(found) != len(wanted):
                counts = f"{len(found)} whole frames instead of {len(wanted)}"
                raise ZonelightError(f"the board's {output} pins carry {counts}")
            for index, (shown, pixels) in enumerate(zip(wanted, found, strict=True)):
                lost = max(self.panel.output_bits - 8, 0) if output == "DVI" else 0
                carried = shown.pixels >> lost << lost
                _require_equal(f"{output} pins in frame {index}", carried, pixels)
        if brief:
            return
        if self.panel.tcon.enabled:
            scan = last_scan(self.panel, stretch, self._clock_ns)
            _require_equal("H/V drivers' pins in the last frame", wanted[-1].pixels, scan)
        self._compare_leds(wanted, stretch.start if begins is None else begins)

    def _tail(self) -> tfp401.Raster:
        """Time for the last line to come out. It is too short for the next frame's first."""
        black = np.zeros((self.panel.lcd.height, self.panel.lcd.width, 3), np.uint8)
        return tfp401.transmit(self.panel, self.timing, [black])[: 2 * self.timing.line_clocks]

    def _compare_leds(self, wanted: Sequence[Shown], begins: int) -> None:
        """Each LED takes its code of every update, as soon after the model's time as it must."""
        panel, timing, wired = self.panel, self.timing, self.panel.driver.pwm_outputs
        first_pixel = begins + (timing.v_sync + timing.v_back + 1) * timing.line_clocks
        leds, limit = LedDrive(panel, timing), POWER_STAGE.block(panel).config()["limit"]
        updates, moments = [], np.linspace(0, self._lag_clocks(), _LOOKS)
        for index, shown in enumerate(wanted[:-1]):
            start = (first_pixel + index * timing.frame_clocks) * self._clock_ns
            for clock, drive, _ in leds.frame(shown.drive, limit):
                looks = start + (clock + moments) * 1000 / panel.host.clock_mhz
                updates += [(index, drive, looks)] if index else []
        seen = {time: self._drive(time) for time in np.unique([looks for *_, looks in updates])}
        for index, drive, looks in updates:
            found = np.array([seen[time] for time in looks])
            found = np.where((found == drive).any(axis=0), drive, found[-1])
            if wired is not None:
                found.flat[wired:] = drive.flat[wired:]
            _require_equal(f"LED pins in frame {index}", drive, found)
        if self._leds.violations:
            raise ZonelightError(f"the LED drivers are misused at {self._leds.violations[0]}")

    def _lag_clocks(self) -> int:
        """The longest that the drive may take. A PWM pin's code is seen a period late."""
        if self.panel.driver.chip == "pwm":
            return 3 * drive_format(self.panel.driver.drive_bits).one
        return refill_clocks(driver_script(self.panel))

    def _drive(self, time_ns: float) -> Ints:
        while self._changes and self._changes[0][0] <= time_ns:
            time, levels = self._changes.popleft()
            self._leds.change(time, **levels)
        return self._leds.codes(time_ns)


def _require_equal(place: str, expected: Ints, found: Ints) -> None:
    if not np.array_equal(expected, found):
        row, column, colour = at = tuple(np.argwhere(expected != found)[0])
        raise ZonelightError(
            f"mismatch on the board's {place}, row {row}, column {column}, colour {colour}: "
            f"model {expected[at]}, pins {found[at]}"
        )
