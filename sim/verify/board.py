"""Compares a board's logic with the golden model, from its video input to its LCD and LED pins.

The logic runs from power-up with the panel file's settings. The models in `sim/devices/` decode the
recorded pins and check their timing.
"""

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
"""The number of frames that are compared. The H/V drivers are active from the third."""

_LED_SAMPLES = 5
"""The number of times that the LEDs are sampled for each expected update."""


class BoardCheck:
    """The pin-level check of one board. Any mismatch raises ZonelightError.

    `logic`, `name` and `clocks` are passed to `board_bench.record`.
    """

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
        """Check the test pattern from power-up, and then the receiver's video if there is one."""
        panel, frame = self.panel, self.timing.frame_clocks
        if not self._has_receiver:
            (only,) = self.play([tfp401.no_signal(frame)] * _FRAMES + [self._flush()], 1)
            self.compare(only, self.pattern(_FRAMES))
            return
        # The board assesses its input once per frame. It switches to the receiver as the test
        # pattern's second frame ends, so the clip's first frame is never displayed.
        clip = [step.frame for step in write_script(panel, {})[: 1 + _FRAMES]]
        plug_in_clock = frame + frame // 4
        sent = (tfp401.transmit(panel, self.timing, [picture]) for picture in clip)
        before, received = self.play(
            chain([tfp401.no_signal(plug_in_clock)], sent, [self._flush()]), 2
        )
        self.compare(before, self.pattern(2), brief=True)
        self.compare(received, clip[1:], begins=plug_in_clock + frame)

    def pattern(self, frames: int) -> list[Ints]:
        """The first `frames` frames of the built-in test pattern."""
        return [generated_frame(self.panel, index) for index in range(frames)]

    def play(self, rasters: Iterable[tfp401.Raster], sources: int) -> list[Stretch]:
        """Simulate `rasters` from power-up, and check an LVDS panel's power sequence.

        The board must start its video `sources` times, and each start gives one `Stretch`. Pass the
        stretches to `compare` in order, because the LED model only moves forwards in time.
        """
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
        """Require `stretch` to show exactly what a freshly reset model makes of `frames`.

        `begins` is the video clock at which the first frame's VSYNC starts, and defaults to the
        start of the stretch. Set `brief` for a stretch that ends before the LEDs and the H/V
        drivers have to show anything. Those two are then not checked.
        """
        model = Model(self.panel)
        expected = [model.step(frame) for frame in frames]
        for output, found in whole_frames(self.panel, stretch).items():
            if len(found) != len(expected):
                counts = f"{len(found)} whole frames instead of {len(expected)}"
                raise ZonelightError(f"the board's {output} pins carry {counts}")
            for index, (shown, pixels) in enumerate(zip(expected, found, strict=True)):
                dropped_bits = max(self.panel.output_bits - 8, 0) if output == "DVI" else 0
                carried = shown.pixels >> dropped_bits << dropped_bits
                _require_equal(f"{output} pins in frame {index}", carried, pixels)
        if brief:
            return
        if self.panel.tcon.enabled:
            scan = last_scan(self.panel, stretch, self._clock_ns)
            _require_equal("H/V drivers' pins in the last frame", expected[-1].pixels, scan)
        self._compare_leds(expected, stretch.start if begins is None else begins)

    def _flush(self) -> tfp401.Raster:
        """Two more lines of input, which let the last line out but start no new picture."""
        black = np.zeros((self.panel.lcd.height, self.panel.lcd.width, 3), np.uint8)
        return tfp401.transmit(self.panel, self.timing, [black])[: 2 * self.timing.line_clocks]

    def _compare_leds(self, expected: Sequence[Shown], begins: int) -> None:
        """Require every LED to show each of the model's updates within `_lag_clocks` of its time.

        The first and the last frame are not checked, and neither are LEDs that have no PWM pin.
        """
        panel, timing, wired = self.panel, self.timing, self.panel.driver.pwm_outputs
        first_pixel = begins + (timing.v_sync + timing.v_back + 1) * timing.line_clocks
        leds, limit = LedDrive(panel, timing), POWER_STAGE.block(panel).config()["limit"]
        updates, offsets = [], np.linspace(0, self._lag_clocks(), _LED_SAMPLES)
        for index, shown in enumerate(expected[:-1]):
            start = (first_pixel + index * timing.frame_clocks) * self._clock_ns
            for clock, drive, _ in leds.frame(shown.drive, limit):
                sample_times = start + (clock + offsets) * 1000 / panel.host.clock_mhz
                updates += [(index, drive, sample_times)] if index else []
        seen = {
            time: self._led_codes_at(time)
            for time in np.unique([sample_times for *_, sample_times in updates])
        }
        for index, drive, sample_times in updates:
            found = np.array([seen[time] for time in sample_times])
            # An LED passes if any of its samples has the expected code.
            found = np.where((found == drive).any(axis=0), drive, found[-1])
            if wired is not None:
                found.flat[wired:] = drive.flat[wired:]
            _require_equal(f"LED pins in frame {index}", drive, found)
        if self._leds.violations:
            raise ZonelightError(f"the LED drivers are misused at {self._leds.violations[0]}")

    def _lag_clocks(self) -> int:
        """The most system clocks that an update may take. A PWM code is seen a period late."""
        if self.panel.driver.chip == "pwm":
            return 3 * drive_format(self.panel.driver.drive_bits).one
        return refill_clocks(driver_script(self.panel))

    def _led_codes_at(self, time_ns: float) -> Ints:
        """Replay the recorded LED pins up to `time_ns`, and return the codes that the LEDs show."""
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
