"""The promises that the controller keeps under any fault."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from ...golden_model.adjust.power import Power
from ...golden_model.compensate.compensation import Compensation
from ...golden_model.core import Shown
from ...golden_model.field.field import Field
from ...spec.adjust.brightness import BRIGHTNESS_STAGE
from ...spec.formats import Ints
from .bench import BrokenPromiseError, Line, require
from .observation import Observation
from .passage import REACTION_TICKS, check_passage
from .scenes import LEAD_FRAMES, Wanted, Writes
from .trial import FORGETFUL, Frame, Trial
from .video import PIXEL, pack, pixels_in

SETTLING_FRAMES = 40
SETTLED_DUTY = 0.02
"""After nonsense in the tables, a still picture's duties come this near to the model's."""

_RESET_SLIP = 2
"""Ticks by which a reset of the system domain may come early, since it begins on its own clock."""


def check(trial: Trial, seen: Observation) -> None:
    """Raise BrokenPromiseError for the first promise that the trial has seen broken."""
    _Checks(trial, seen).all()


class _Checks:
    def __init__(self, trial: Trial, seen: Observation) -> None:
        self.trial, self.seen, self.panel = trial, seen, trial.panel
        self.times = pixels_in(seen.shown)
        self.pixels = seen.shown[self.times]
        self.area = self.panel.lcd.width * self.panel.lcd.height
        self.noticed = trial.certain or any(seen.counters.values())
        self.invalid = trial.invalid if self.noticed else None
        self.system_reset = trial.held.get(Line.SYSTEM_RESET, range(0))

    def all(self) -> None:
        trial, seen = self.trial, self.seen
        self.counters()
        require(not seen.violations, f"the LED drivers are misused: {seen.violations[:1]}")
        require(seen.reply == trial.reply, f"the UART answers {seen.reply.hex() or 'nothing'}")
        self.power_limit()
        if self.panel.tcon.enabled:
            self.polarity()
        self.before_the_fault()
        if self.invalid is not None:
            spells = [*trial.earlier, range(self.invalid, trial.frames[trial.clean].end)]
            check_passage(trial, seen, spells)
            self.safe_level(spells)
            self.starts_afresh(max(self.invalid, self.system_reset.stop))
        elif trial.scribbled:
            self.agreement()
        else:
            self.undisturbed()

    def counters(self) -> None:
        due = self.trial.counters if self.noticed else set()
        counted = {name for name, count in self.seen.counters.items() if count > 0}
        require(due <= counted, f"{min(due - counted, default='')} has not counted the fault")
        if self.invalid is None:
            require(counted <= due, f"faults are counted that were none: {sorted(counted)}")

    def power_limit(self) -> None:
        """Chips change all duties at once. PWM pins take a period, and are measured over one."""
        limit, leds = Power(self.panel).config["limit"], self.seen.leds
        changing = 2 * self.trial.pwm_ticks
        for over, run in groupby(leds, lambda tick: leds[tick].sum() > limit * leds[tick].size):
            ticks = list(run)
            require(not over or ticks[-1] - ticks[0] < changing, "the power limit is exceeded")

    def polarity(self) -> None:
        panel, lcd = self.panel, self.seen.lcd
        excused = np.flatnonzero((np.diff(lcd["pol"], prepend=-1) != 0) | (lcd["on"] == 0))
        longest = np.diff(excused, append=len(lcd["on"])).max()
        frame_clocks = panel.host.clock_mhz * 1e6 / self.trial.design.controller.timing.refresh
        allowed = panel.tcon.timeout_frames * frame_clocks / self.trial.bench.ratio
        require(longest <= allowed + REACTION_TICKS, "the LCD is driven with one polarity")
        require((lcd["on"] | lcd["oe"]).all(), "a gate is open while the drivers are off")
        # A stream is steady only in its last two frames, and the first may be needed to recover.
        last = self.trial.frames[-1].end
        require(lcd["on"][-1 if self.trial.streamed else last], "the LCD's drivers stay off")
        require(lcd["pol"][last] != lcd["pol"][-1], "a steady frame leaves the polarity as it is")

    def before_the_fault(self) -> None:
        frames = self.trial.frames[:LEAD_FRAMES]
        pixels = self.pixels[self.times < self.trial.began][: LEAD_FRAMES * self.area]
        wanted = self.trial.scene.modelled(LEAD_FRAMES, {0: self.trial.settings}, moves=True)
        self._match(frames, pixels, [wanted], 0, "before the fault")

    def undisturbed(self) -> None:
        """Nothing shows but new settings, from one of the next two frames."""
        trial = self.trial
        require(len(self.pixels) == len(trial.frames) * self.area, "pixels are lost or invented")
        choices = (
            trial.scene.modelled(len(trial.frames), {0: trial.settings, **changes}, moves=True)
            for changes in self._changes(0)
        )
        self._match(trial.frames, self.pixels, choices, 0, "after a harmless event")

    def _changes(self, start: int) -> Iterator[Mapping[int, Writes]]:
        """When new settings may act, in frames from `start`."""
        for late in (0, 1):
            yield {frame + late - start: own for frame, own in self.trial.changes.items()}

    def safe_level(self, spells: list[range]) -> None:
        """From when the LEDs can have changed until a clean frame ends, but for a system reset."""
        trial, reset, lag = self.trial, self.system_reset, self._led_ticks()
        before, after = (
            trial.scene.modelled(1, {0: settings}, moves=False)[0].shown.drive
            for settings in (trial.settings, {} if reset else trial.settings)
        )
        for tick, drive in self.seen.leds.items():
            dark = reset and reset.start - _RESET_SLIP <= tick < reset.stop + 1 + lag
            if not dark and any(spell.start + lag <= tick <= spell.stop for spell in spells):
                level = before if tick < reset.start else after
                require((drive == level).all(), "the LEDs are not at the safe level")

    def starts_afresh(self, upset: int) -> None:
        """As a new model does, from the first clean frame, or the second if that came too soon."""
        trial = self.trial
        frames, pixels = trial.frames[trial.clean :], self.pixels

        def choices() -> Iterator[list[Wanted]]:
            for lost in (0, 1):
                for changes in self._changes(trial.clean + lost):
                    writes = {**changes, 0: {**trial.afterwards, **changes.get(0, {})}}
                    fresh = trial.scene.modelled(len(frames), writes, moves=False)
                    yield fresh[:lost] + fresh[: len(frames) - lost]

        self._match(frames, pixels[-len(frames) * self.area :], choices(), upset, "after a fault")

    def agreement(self) -> None:
        """From the second clean frame, pixels are compensated for the duties on the LEDs' pins."""
        trial, panel = self.trial, self.panel
        frames = trial.frames[trial.clean + 1 :]
        field, compensation, power = Field(panel), Compensation(panel), Power(panel)
        compensation.config["knee"] = FORGETFUL["compensation.knee"]

        def compensated(frame: Frame) -> Wanted:
            drive = self.seen.leds[frame.end]
            nodes = field.nodes(power.duty(drive), BRIGHTNESS_STAGE.block(panel).config()["white"])
            pixels = compensation.apply(frame.picture, lambda lines: field.light(nodes, lines))
            return Wanted(Shown(pixels, drive, panel.driver.drive_bits), [drive])

        wanted = [compensated(frame) for frame in frames]
        self._match(frames, self.pixels[-len(frames) * self.area :], [wanted], 0, "after writes")
        if len(frames) >= SETTLING_FRAMES - 1:
            settled = trial.scene.modelled(len(trial.frames), {0: trial.settings}, moves=True)[-1]
            off = np.abs(wanted[-1].shown.duty - settled.shown.duty).max()
            require(off <= SETTLED_DUTY, f"a still picture settles {off:.3f} from its duties")

    def _led_ticks(self) -> float:
        """For the drive to finish one set of duties and show another. PWM is seen a period late."""
        if self.panel.driver.chip == "pwm":
            ticks = 3.0 * self.trial.pwm_ticks
        else:
            ticks = 2 * self.trial.design.refill_clocks / self.trial.bench.ratio
        return ticks + 4 * REACTION_TICKS

    def _match(
        self,
        frames: Sequence[Frame],
        pixels: Ints,
        choices: Iterable[list[Wanted]],
        upset: int,
        when: str,
    ) -> None:
        """Pixels, their markers and LEDs are those of one of the choices, bit for bit.

        As a frame ends, each LED is at one of that frame's sets.
        The first frame's LEDs are excused if it ends too soon after the tick `upset`.
        """
        markers = np.concatenate([frame.beats for frame in frames]) & ~PIXEL
        steady, wrong = upset + self._led_ticks(), "pixels"
        for shown in choices:
            wanted = markers | np.concatenate([pack(one.shown.pixels).ravel() for one in shown])
            if not np.array_equal(pixels, wanted[: len(pixels)]):
                continue
            wrong = "LEDs"
            leds = [self._at_a_set(f.end, one.sets) for f, one in zip(frames, shown, strict=True)]
            if all(leds[frames[0].end < steady :]):
                return
        raise BrokenPromiseError(f"the {wrong} are wrong {when}")

    def _at_a_set(self, tick: int, sets: list[Ints]) -> bool:
        """Each LED has its code of one of the sets. A PWM pin's period under way counts too."""
        looks = np.array([self.seen.codes[tick + later] for later in (0, self.trial.pwm_ticks)])
        return bool((looks[:, None] == sets).any(axis=(0, 1)).all())
