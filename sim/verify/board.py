"""Compares a board's logic with the golden model, from its video input to its LCD and LED pins.

The logic runs from power-up with the panel file's settings. The models in `sim/devices/` decode the
recorded pins and check their timing.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from math import ceil
from typing import NamedTuple

import numpy as np
from amaranth.lib import wiring

from ...golden_model.core import Model, Shown
from ...golden_model.leds.drive import LedDrive
from ...golden_model.leds.steps import cycle_of
from ...golden_model.leds.strobe import possible_gains
from ...golden_model.video.generator import generated_frame
from ...spec.errors import ZonelightError
from ...spec.formats import Flags, Floats, Ints, drive_format
from ...spec.leds.driver import driver_script, panel_strobe, refill_clocks, strobe_clocks
from ...spec.leds.electrics import current_of
from ...spec.leds.steps import step_plan
from ...spec.panel import Panel
from ...spec.places import led_places
from ...spec.sensors.conditions import assumed_limit, at_power_up
from ...spec.timing import Timing
from ..devices import tfp401
from ..devices.led_base import LedChips
from ..devices.leds import led_device
from ..devices.lvds_power import PowerRules
from .alarm import check_fault_pin
from .board_bench import Stretch, record
from .board_video import last_scan, whole_frames
from .i2c import check_polls
from .script import write_script

FRAMES = 4
"""The number of frames that are compared. The H/V drivers are active from the third."""

_LED_SAMPLES = 5
"""The number of times that the LEDs are sampled for each expected update."""


class Clip(NamedTuple):
    """The pictures of one run of video, with the arguments of `BoardCheck.compare`."""

    frames: Sequence[Ints]
    begins: int | None = None
    brief: bool = False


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
        rasters, clips = self._script()
        for stretch, clip in zip(self.play(rasters, len(clips)), clips, strict=True):
            self.compare(stretch, *clip)

    def verify_stand_in(
        self,
        verilog: str,
        clocks: Mapping[str, float],
        boot_us: float = 0,
        lcd_bits: Sequence[int] | None = None,
    ) -> int:
        """Check a netlist or a bitstream in the RTL's place. Returns the frames that were compared.

        `verilog` has the logic's ports and `clocks`, but may keep its resets to itself. It starts
        `boot_us` after power-up. Its runs of video are therefore found by their times alone.
        `lcd_bits` is the number of each colour's bits that reach a pin.
        """
        timing, boot = self.timing, ceil(boot_us * clocks["video"])
        rasters, clips = self._script()
        rasters = chain([tfp401.no_signal(boot)], rasters)
        logic, name, _ = self._design
        recording = record(logic, name, clocks, rasters, verilog)
        check_polls(self.panel, recording.i2c)
        self._changes, self._leds = deque(recording.leds), led_device(self.panel)
        for frames, begins, brief in clips:
            # The pins are not trusted in the first line, nor after the frames have ended.
            start = boot + (begins or 0)
            end = start + len(frames) * timing.frame_clocks - timing.line_clocks // 2
            end += 0 if brief else 2 * timing.line_clocks
            stretch = recording.stretches[0].between(start + timing.line_clocks, end)
            self.compare(stretch, frames, start, brief, lcd_bits)
        return sum(len(clip.frames) for clip in clips)

    def _script(self) -> tuple[Iterable[tfp401.Raster], list[Clip]]:
        """The input from power-up, and each run of video that it should give."""
        panel, frame = self.panel, self.timing.frame_clocks
        if not self._has_receiver:
            rasters = [tfp401.no_signal(frame)] * FRAMES + [self._flush()]
            return rasters, [Clip(self.pattern(FRAMES))]
        # The board assesses its input once per frame. It switches to the receiver as the test
        # pattern's second frame ends, so the clip's first frame is never displayed.
        clip = [step.frame for step in write_script(panel, {})[: 1 + FRAMES]]
        plug_in_clock = frame + frame // 4
        sent = (tfp401.transmit(panel, self.timing, [picture]) for picture in clip)
        clips = [Clip(self.pattern(2), brief=True), Clip(clip[1:], plug_in_clock + frame)]
        return chain([tfp401.no_signal(plug_in_clock)], sent, [self._flush()]), clips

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
        check_polls(self.panel, recording.i2c)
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
        lcd_bits: Sequence[int] | None = None,
    ) -> None:
        """Require `stretch` to show exactly what a freshly reset model makes of `frames`.

        `begins` is the video clock at which the first frame's VSYNC starts, and defaults to the
        start of the stretch. Set `brief` for a stretch that ends before the LEDs and the H/V
        drivers have to show anything. Those two are then not checked.
        """
        expected = self._expected(frames)
        for output, found in whole_frames(self.panel, stretch).items():
            if len(found) != len(expected):
                counts = f"{len(found)} whole frames instead of {len(expected)}"
                raise ZonelightError(f"the board's {output} pins carry {counts}")
            for index, (shown, pixels) in enumerate(zip(expected, found, strict=True)):
                wired = {"DVI": 8, "LCD": lcd_bits}.get(output) or self.panel.output_bits
                dropped_bits = np.maximum(self.panel.output_bits - np.array(wired), 0)
                carried = shown.pixels >> dropped_bits << dropped_bits
                _require_equal(f"{output} pins in frame {index}", carried, pixels)
        begins = stretch.start if begins is None else begins
        check_fault_pin(self.panel, self.timing, stretch, begins, expected)
        if brief:
            return
        if self.panel.tcon.enabled:
            scan = last_scan(self.panel, stretch, self._clock_ns)
            _require_equal("H/V drivers' pins in the last frame", expected[-1].pixels, scan)
        self._compare_leds(expected, begins)

    def _expected(self, frames: Sequence[Ints]) -> list[Shown]:
        model = Model(at_power_up(self.panel))
        return [model.step(frame) for frame in frames]

    def _flush(self) -> tfp401.Raster:
        """Two more lines of input, which let the last line out but start no new picture."""
        black = np.zeros((self.panel.lcd.height, self.panel.lcd.width, 3), np.uint8)
        return tfp401.transmit(self.panel, self.timing, [black])[: 2 * self.timing.line_clocks]

    def _compare_leds(self, expected: Sequence[Shown], begins: int) -> None:
        """Require every LED to show each of the model's updates soon after its time.

        The first and the last frame are not checked, and neither are LEDs that have no PWM pin. A
        strobe's ticks are not tied to the video, so its LEDs may show an update at any gain that it
        has, but at least once at the steady gain. Nor is the dimmer's dither, so a PWM pin may show
        any pulse of its cycle.
        """
        panel, timing, wired = self.panel, self.timing, self.panel.driver.pwm_outputs
        first_pixel = begins + (timing.v_sync + timing.v_back + 1) * timing.line_clocks
        leds, limit = LedDrive(panel, timing), assumed_limit(panel)
        updates, offsets = [], self._sample_clocks()
        for index, shown in enumerate(expected[:-1]):
            start = (first_pixel + index * timing.frame_clocks) * self._clock_ns
            drive, scale = shown.sent
            for update in leds.frame(drive, limit, scale=scale):
                sample_times = start + (update.clock + offsets) * 1000 / panel.host.clock_mhz
                updates += [(index, update, sample_times)] if index else []
        seen, currents = {}, {}
        for time in np.unique([sample_times for *_, sample_times in updates]):
            seen[time], currents[time] = self._led_codes_at(time), self._current_share()
        lit = np.zeros(expected[0].drive.shape, bool)
        if wired is not None:
            leds_in_order = np.flatnonzero(led_places(panel).present.repeat(panel.colours))
            lit.flat[leds_in_order[wired:]] = True
        unwired = lit.copy()
        for index, update, sample_times in updates:
            place, found = f"LED pins in frame {index}", np.array([seen[t] for t in sample_times])
            # An LED passes if any of its samples has an expected code.
            codes = cycle_of(step_plan(panel), update.drive, update.scale.gain)
            at_gain = np.any([self._gains_shown(it, found) for it in np.unique(codes, axis=0)], 0)
            lit |= at_gain[0]
            found = np.where(at_gain.any(axis=0) | unwired, codes[0], found[-1])
            _require_equal(place, codes[0], found)
            share = step_plan(panel).currents[update.scale.halvings]
            if not any(np.allclose(currents[time], share) for time in sample_times):
                raise ZonelightError(
                    f"mismatch on the board's {place}: the current is not {share:.1%} of the full"
                )
        if updates and not lit.all():
            raise ZonelightError(
                "mismatch on the board's LED pins: an LED never has its steady light"
            )
        if self._leds.violations:
            raise ZonelightError(f"the LED drivers are misused at {self._leds.violations[0]}")

    def _sample_clocks(self) -> Floats:
        """The system clocks after an update at which it is sought. A PWM code is a period late."""
        panel = self.panel
        if panel.driver.chip == "pwm":
            lag = 3 * drive_format(panel.driver.drive_bits).one
        else:
            lag = refill_clocks(driver_script(panel))
        if not panel.strobes:
            return np.linspace(0, lag, _LED_SAMPLES)
        return np.arange(0, lag + strobe_clocks(panel), panel_strobe(panel).tick / 2)

    def _gains_shown(self, drive: Ints, found: Ints) -> Flags:
        """For each gain, the steady one first: the LEDs that show `drive` at it in any sample."""
        gains = possible_gains(self.panel) if self.panel.strobes else np.ones(1)
        errors = found[:, None] - np.multiply.outer(gains, drive)
        return np.asarray(np.abs(errors).min(axis=0) < 1)

    def _current_share(self) -> Floats:
        """Each LED's present current as a share of the panel's, if the dimmer may lower it."""
        if not (isinstance(self._leds, LedChips) and step_plan(self.panel).most_halvings):
            return np.ones(1)
        currents = self._leds.of_leds(self._leds.current_ma)[led_places(self.panel).present]
        return currents / (current_of(self.panel).ma or 1)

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
