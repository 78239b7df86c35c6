"""The guarantees that the controller must meet under any fault, each written as a check.

The checks compare what a trial did to the controller (`Trial`) with what appeared at the pins and
in the registers (`Observation`). docs/theory/faults.md states the guarantees in words.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from ...golden_model.adjust.power import Power
from ...golden_model.compensate.compensation import Compensation
from ...golden_model.core import Shown
from ...golden_model.field.field import Field
from ...spec.adjust.brightness import BRIGHTNESS_STAGE
from ...spec.admit.frame_rate import has_range
from ...spec.formats import Ints, drive_format
from ...spec.leds.driver import strobe_clocks
from ...spec.places import led_places
from ...spec.video.tcon import timeout_clocks
from .bench import Control, GuaranteeError, require
from .led_replay import leds_follow_model
from .observation import Observation
from .pass_through import REACTION_TICKS, check_pass_through
from .scenes import LEAD_FRAMES, ExpectedFrame, Writes
from .trial import STATELESS_SETTINGS, Frame, Trial
from .video import PIXEL, pack, pixels_in

SETTLING_FRAMES = 40
"""The number of frames in which the duties of a still picture must settle."""
SETTLED_DUTY_ERROR = 0.02
"""How far a settled duty may be from the golden model's, after the tables have been corrupted."""

_RESET_EARLY_TICKS = 2
"""A system reset begins on a system clock, so it can come this many ticks before its time."""

_DITHER_CODES = 2
"""A strobe rounds each period's code up or down, and a measurement spans parts of two periods."""


def check_guarantees(trial: Trial, observed: Observation) -> None:
    """Raise GuaranteeError for the first guarantee that was broken during the trial."""
    _Guarantees(trial, observed).check_all()


class _Guarantees:
    """The checks of one trial. Each public method checks one guarantee."""

    def __init__(self, trial: Trial, observed: Observation) -> None:
        self.trial, self.observed, self.panel = trial, observed, trial.panel
        self.times = pixels_in(observed.video_out)
        self.pixels = observed.video_out[self.times]
        self.area = self.panel.lcd.width * self.panel.lcd.height
        # A borderline fault is treated as a fault only if the controller has counted it.
        self.detected = trial.always_detected or any(observed.counters.values())
        self.invalid_at = trial.invalid_at if self.detected else None
        self.system_reset = trial.asserted.get(Control.SYSTEM_RESET, range(0))

    def check_all(self) -> None:
        """Run the checks that apply to every trial, and then those for this kind of fault."""
        trial, observed = self.trial, self.observed
        self.counters()
        require(
            not observed.violations, f"an LED driver's rule is broken: {observed.violations[:1]}"
        )
        require(
            observed.reply == trial.expected_reply,
            f"the UART answers {observed.reply.hex() or 'nothing'}",
        )
        self.power_limit()
        if trial.strobe_share < 1:
            self.pulses()
        if self.panel.tcon.enabled:
            self.polarity()
        self.before_the_fault()
        if self.invalid_at is not None:
            invalid_spans = [
                *trial.earlier_invalid,
                range(self.invalid_at, trial.frames[trial.first_clean].end),
            ]
            check_pass_through(trial, observed, invalid_spans)
            self.safe_level(invalid_spans)
            self.restart(max(self.invalid_at, self.system_reset.stop))
        elif trial.tables_corrupted:
            self.after_table_writes()
        else:
            self.after_harmless_event()

    def counters(self) -> None:
        """The right counters record a fault. While the input is valid, no other counter moves."""
        required = self.trial.expected_counters if self.detected else set()
        counted = {name for name, count in self.observed.counters.items() if count > 0}
        require(
            required <= counted, f"{min(required - counted, default='')} has not counted the fault"
        )
        if self.invalid_at is None:
            require(counted <= required, f"faults are counted without cause: {sorted(counted)}")

    def power_limit(self) -> None:
        """The mean drive code stays within the power limit.

        Driver chips change all duties at once. PWM pins take one period to change and are measured
        over another, so they may appear to exceed the limit for two periods.
        """
        limit, leds = Power(self.panel).config["limit"], self.observed.led_drives
        change_ticks = 2 * self.trial.pwm_ticks
        budget = limit * led_places(self.panel).count * self.panel.colours
        for over, run in groupby(leds, lambda tick: leds[tick].sum() > budget):
            ticks = list(run)
            require(not over or ticks[-1] - ticks[0] < change_ticks, "the power limit is exceeded")

    def pulses(self) -> None:
        """No LED is above the strobe's share of its full light for longer than one pulse.

        The longest pulse is that share of the longest frame. It may touch one more PWM period at
        either end, and is measured over a third.
        """
        trial, leds = self.trial, self.observed.led_drives
        ticks = np.array([it for it in leds if it >= trial.strobe_from + trial.longest_ticks])
        most = trial.strobe_share * drive_format(self.panel.driver.drive_bits).max + _DITHER_CODES
        calm = np.array([leds[tick].ravel() <= most for tick in ticks])
        allowed = trial.strobe_share * trial.longest_ticks + 3 * trial.pwm_ticks
        for led in calm.T:
            bounds = np.concatenate([ticks[:1], ticks[led], ticks[-1:]])
            require(np.diff(bounds).max() <= allowed, "an LED stays on for longer than a pulse")

    def polarity(self) -> None:
        """The LCD is never driven with one polarity for too long, and its drivers recover."""
        panel, lcd = self.panel, self.observed.lcd
        # A tick is safe if the polarity has just changed, or if the LCD's drivers are off.
        safe_ticks = np.flatnonzero((np.diff(lcd["pol"], prepend=-1) != 0) | (lcd["on"] == 0))
        longest = np.diff(safe_ticks, append=len(lcd["on"])).max()
        # With a range, a polarity may first make up for a time-out's worth of the other.
        allowed = (1 + has_range(panel)) * timeout_clocks(panel) / self.trial.bench.ratio
        require(longest <= allowed + REACTION_TICKS, "the LCD is driven with one polarity")
        require((lcd["on"] | lcd["oe"]).all(), "a gate is open while the drivers are off")
        # Only a stream's last two frames have steady timing, and the drivers may need the first of
        # them to recover.
        last = self.trial.frames[-1].end
        require(lcd["on"][-1 if self.trial.streamed else last], "the LCD's drivers stay off")
        flips = lcd["pol"][last] != lcd["pol"][-1]
        require(flips or has_range(panel), "a frame leaves the polarity unchanged")

    def before_the_fault(self) -> None:
        """The frames before the fault match the golden model."""
        frames = self.trial.frames[:LEAD_FRAMES]
        pixels = self.pixels[self.times < self.trial.lead_end][: LEAD_FRAMES * self.area]
        expected = self.trial.scene.expected_frames(
            LEAD_FRAMES, {0: self.trial.settings}, with_lead_frames=True
        )
        self._match(frames, pixels, [expected], 0, "before the fault")

    def after_harmless_event(self) -> None:
        """After an event that is not a fault, every frame still matches the golden model."""
        trial = self.trial
        require(len(self.pixels) == len(trial.frames) * self.area, "the pixel count is wrong")
        candidates = (
            trial.scene.expected_frames(
                len(trial.frames), {0: trial.settings, **changes}, with_lead_frames=True
            )
            for changes in self._change_schedules(0)
        )
        self._match(trial.frames, self.pixels, candidates, 0, "after a harmless event")

    def _change_schedules(self, start: int) -> Iterator[Mapping[int, Writes]]:
        """Yield the two times at which new settings may act: the next frame or the one after.

        Each schedule maps a frame's number, counted from frame `start`, to its new settings.
        """
        for frames_late in (0, 1):
            yield {
                frame + frames_late - start: settings
                for frame, settings in self.trial.setting_changes.items()
            }

    def safe_level(self, invalid_spans: list[range]) -> None:
        """The LEDs are at the safe level during each span of invalid input.

        A span is checked from the time by which the LEDs can have changed. A system reset turns the
        LEDs off for a while, and restores the default safe level. A strobe first ends the pulses
        that it has begun, and then gives its share of that level as steady light.
        """
        trial, reset, lag = self.trial, self.system_reset, self._led_lag_ticks()
        strobes = trial.strobe_share < 1
        lag += 2 * trial.longest_ticks * strobes
        before, after = (
            trial.scene.expected_frames(1, {0: settings}, with_lead_frames=False)[0].shown.drive
            for settings in (trial.settings, {} if reset else trial.settings)
        )
        for tick, drive in self.observed.led_drives.items():
            dark = reset and reset.start - _RESET_EARLY_TICKS <= tick < reset.stop + 1 + lag
            if not dark and any(span.start + lag <= tick <= span.stop for span in invalid_spans):
                level = before if tick < reset.start else after
                error = np.abs(drive - level * trial.strobe_share).max()
                require(error <= _DITHER_CODES * strobes, "the LEDs are not at the safe level")

    def restart(self, disturbed_at: int) -> None:
        """After a fault, the controller matches a golden model that has just been reset.

        The core restarts with the first clean frame, or with the second if the first came too soon.
        `disturbed_at` is the tick at which the fault was detectable or a system reset ended.
        """
        trial = self.trial
        frames, pixels = trial.frames[trial.first_clean :], self.pixels

        def candidates() -> Iterator[list[ExpectedFrame]]:
            for skipped in (0, 1):
                for changes in self._change_schedules(trial.first_clean + skipped):
                    writes = {**changes, 0: {**trial.restart_settings, **changes.get(0, {})}}
                    restarted = trial.scene.expected_frames(
                        len(frames), writes, with_lead_frames=False
                    )
                    yield restarted[:skipped] + restarted[: len(frames) - skipped]

        self._match(
            frames, pixels[-len(frames) * self.area :], candidates(), disturbed_at, "after a fault"
        )

    def after_table_writes(self) -> None:
        """From the second clean frame, the pixels are compensated for the duties at the pins.

        The golden model cannot predict the duties after its tables have been corrupted, so this
        check reads them from the LEDs' pins. In a long run they must also settle near the model's.
        """
        trial, panel = self.trial, self.panel
        frames = trial.frames[trial.first_clean + 1 :]
        field, compensation, power = Field(panel), Compensation(panel), Power(panel)
        compensation.config["knee"] = STATELESS_SETTINGS["compensation.knee"]

        def compensated(frame: Frame) -> ExpectedFrame:
            drive = self.observed.led_drives[frame.end]
            nodes = field.nodes(power.duty(drive), BRIGHTNESS_STAGE.block(panel).config()["white"])
            pixels = compensation.apply(frame.picture, lambda lines: field.light(nodes, lines))
            shown = Shown(pixels, drive, panel.driver.drive_bits)
            return ExpectedFrame(shown, power.config["limit"], is_first=False)

        expected = [compensated(frame) for frame in frames]
        self._match(
            frames, self.pixels[-len(frames) * self.area :], [expected], 0, "after table writes"
        )
        if len(frames) >= SETTLING_FRAMES - 1:
            settled = trial.scene.expected_frames(
                len(trial.frames), {0: trial.settings}, with_lead_frames=True
            )[-1]
            error = np.abs(expected[-1].shown.duty - settled.shown.duty).max()
            require(
                error <= SETTLED_DUTY_ERROR,
                f"a still picture settles with a duty error of {error:.3f}",
            )

    def _led_lag_ticks(self) -> float:
        """Return the ticks that the LED drive needs to finish one update and show the next.

        PWM pins need an extra period, because a duty is measured over a whole period.
        """
        if self.panel.driver.chip == "pwm":
            ticks = 3.0 * self.trial.pwm_ticks
        else:
            ticks = 2 * self.trial.design.refill_clocks / self.trial.bench.ratio
        return ticks + strobe_clocks(self.panel) / self.trial.bench.ratio + 4 * REACTION_TICKS

    def _match(
        self,
        frames: Sequence[Frame],
        pixels: Ints,
        candidates: Iterable[list[ExpectedFrame]],
        disturbed_at: int,
        when: str,
    ) -> None:
        """Require the pixels, their markers and the LEDs to equal one candidate, bit for bit.

        The LEDs are not checked until they can have recovered from the tick `disturbed_at`. `when`
        completes the failure message.
        """
        markers = np.concatenate([frame.beats for frame in frames]) & ~PIXEL
        # A whole code is read from the last PWM period that has ended.
        leds_ready_at, wrong = disturbed_at + self._led_lag_ticks() + self.trial.pwm_ticks, "pixels"
        for candidate in candidates:
            expected = markers | np.concatenate(
                [pack(frame.shown.pixels).ravel() for frame in candidate]
            )
            if not np.array_equal(pixels, expected[: len(pixels)]):
                continue
            wrong = "LEDs"
            if self.trial.tables_corrupted and not candidate[0].is_first:
                return  # these duties were read from the LEDs
            if leds_follow_model(self.trial, self.observed, frames, candidate, leds_ready_at):
                return
        raise GuaranteeError(f"the {wrong} are wrong {when}")
