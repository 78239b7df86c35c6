"""The promises that the controller keeps under any fault."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...golden_model.adjust.power import Power
from ...golden_model.compensate.compensation import Compensation
from ...golden_model.core import Shown
from ...golden_model.description.adjust.brightness import brightness_block
from ...golden_model.description.formats import Ints
from ...golden_model.description.leds.driver import driver_script, refill_clocks
from ...golden_model.field.field import Field
from ...golden_model.leds.drive import LedDrive
from ...rtl.video.axi_stream import stream_depth
from ...rtl.video.parallel import ParallelIn
from .bench import BrokenPromiseError
from .observation import Observation
from .ports import through_parallel, through_stream
from .trial import FORGETFUL, LEAD_FRAMES, Frame, Trial
from .video import PIXEL, pack, pixels_in

SETTLING_FRAMES = 40
SETTLED_DUTY = 0.02
"""After nonsense in the tables, a still picture's duties come this near to the model's."""

_REACTION_TICKS = 16
"""From a fault at the input pins until the output pins carry unchanged pixels."""


class _Wanted(NamedTuple):
    """A frame, and the sets of drive codes that the LEDs go through while it is scanned."""

    shown: Shown
    sets: list[Ints]


def check(trial: Trial, seen: Observation) -> None:
    """Raise BrokenPromiseError for the first promise that the trial has seen broken."""
    _Checks(trial, seen).all()


def _require(kept: object, otherwise: str) -> None:
    if not kept:
        raise BrokenPromiseError(otherwise)


class _Checks:
    def __init__(self, trial: Trial, seen: Observation) -> None:
        self.trial, self.seen, self.panel = trial, seen, trial.panel
        self.times = pixels_in(seen.shown)
        self.pixels = seen.shown[self.times]
        self.area = self.panel.lcd.width * self.panel.lcd.height
        self.noticed = trial.certain or any(seen.counters.values())
        self.invalid = trial.invalid if self.noticed else None

    def all(self) -> None:
        trial, seen = self.trial, self.seen
        self.counters()
        _require(not seen.violations, f"the LED drivers are misused: {seen.violations[:1]}")
        _require(seen.reply == trial.reply, f"the UART answers {seen.reply.hex() or 'nothing'}")
        self.power_limit()
        if self.panel.tcon.enabled:
            self.polarity()
        self.before_the_fault()
        if self.invalid is not None:
            self.pixels_pass(self.invalid)
            self.safe_level(self.invalid)
            self.starts_afresh(self.invalid)
        elif trial.scribbled:
            self.agreement()
        else:
            self.undisturbed()

    def counters(self) -> None:
        counter = self.trial.counter if self.noticed else None
        counted = {name for name, count in self.seen.counters.items() if count > 0}
        _require(counter is None or counter in counted, f"{counter} has not counted the fault")
        if self.invalid is None:
            _require(counted <= {counter}, f"faults are counted that were none: {sorted(counted)}")

    def power_limit(self) -> None:
        """Chips change all duties at once. PWM pins take a period, and are measured over one."""
        limit, leds = Power(self.panel).config["limit"], self.seen.leds
        changing = 2 * self.trial.pwm_ticks
        for over, run in groupby(leds, lambda tick: leds[tick].mean() > limit):
            ticks = list(run)
            _require(not over or ticks[-1] - ticks[0] < changing, "the power limit is exceeded")

    def polarity(self) -> None:
        panel, lcd = self.panel, self.seen.lcd
        excused = np.flatnonzero((np.diff(lcd["pol"], prepend=-1) != 0) | (lcd["on"] == 0))
        longest = np.diff(excused, append=len(lcd["on"])).max()
        frame_clocks = panel.host.clock_mhz * 1e6 / self.trial.design.controller.timing.refresh
        allowed = panel.tcon.timeout_frames * frame_clocks / self.trial.bench.ratio
        _require(longest <= allowed + _REACTION_TICKS, "the LCD is driven with one polarity")
        _require((lcd["on"] | lcd["oe"]).all(), "a gate is open while the drivers are off")
        # A stream is steady only in its last two frames, and the first may be needed to recover.
        last = self.trial.frames[-1].end
        _require(lcd["on"][-1 if self.trial.streamed else last], "the LCD's drivers stay off")
        _require(lcd["pol"][last] != lcd["pol"][-1], "a steady frame leaves the polarity as it is")

    def before_the_fault(self) -> None:
        frames = self.trial.frames[:LEAD_FRAMES]
        pixels = self.pixels[self.times < self.trial.began][: LEAD_FRAMES * self.area]
        wanted = self._modelled(frames, {0: self.trial.settings})
        self._match(frames, pixels, [wanted], 0, "before the fault")

    def undisturbed(self) -> None:
        """Nothing shows but new settings, from one of the next two frames."""
        trial = self.trial
        _require(len(self.pixels) == len(trial.frames) * self.area, "pixels are lost or invented")
        choices = (
            self._modelled(trial.frames, {0: trial.settings, frame: trial.afterwards})
            for frame in (trial.clean, trial.clean + 1)
        )
        self._match(trial.frames, self.pixels, choices, 0, "after a harmless event")

    def pixels_pass(self, invalid: int) -> None:
        """Every beat that has a place comes out. They are unchanged until the clean frames."""
        trial, lcd, start = self.trial, self.panel.lcd, self.trial.ports_reset
        sent = self.seen.sent[start:]
        if trial.streamed:
            ticks, due = through_stream(sent, lcd.width, lcd.height)
        else:
            ticks, due = through_parallel(sent)
        extra = np.count_nonzero(self.times >= start) - len(due)
        _require(extra >= 0, "invalid video is dropped")
        _require(extra <= (ParallelIn.latency if start else 0), "pixels are invented")
        times, shown = self.times[-len(due) :], self.pixels[-len(due) :]
        _require(np.array_equal(shown & ~PIXEL, due & ~PIXEL), "invalid video loses its markers")

        left, entered = np.searchsorted(times, invalid), np.searchsorted(start + ticks, invalid)
        held = stream_depth(trial.design.controller.latency) if trial.streamed else 0
        first = min(left + _REACTION_TICKS + held, entered)
        spoilt = slice(first, len(due) - len(trial.frames[trial.clean :]) * self.area)
        _require(np.array_equal(shown[spoilt], due[spoilt]), "invalid video is altered")

    def safe_level(self, invalid: int) -> None:
        """From when the LEDs can have changed until the first clean frame ends."""
        trial = self.trial
        (first,) = self._modelled(trial.frames[:1], {0: trial.afterwards})
        for tick, drive in self.seen.leds.items():
            if invalid + self._led_ticks() <= tick <= trial.frames[trial.clean].end:
                _require(
                    np.array_equal(drive, first.shown.drive), "the LEDs are not at the safe level"
                )

    def starts_afresh(self, invalid: int) -> None:
        """As a new model does, from the first clean frame, or the second if that came too soon."""
        frames, writes = self.trial.frames[self.trial.clean :], {0: self.trial.afterwards}
        fresh = self._modelled(frames, writes)
        pixels = self.pixels[-len(frames) * self.area :]
        self._match(frames, pixels, [fresh, fresh[:1] + fresh[:-1]], invalid, "after a fault")

    def agreement(self) -> None:
        """From the second clean frame, pixels are compensated for the duties on the LEDs' pins."""
        trial, panel = self.trial, self.panel
        frames = trial.frames[trial.clean + 1 :]
        field, compensation, power = Field(panel), Compensation(panel), Power(panel)
        compensation.config["knee"] = FORGETFUL["compensation.knee"]

        def compensated(frame: Frame) -> _Wanted:
            drive = self.seen.leds[frame.end]
            nodes = field.nodes(power.duty(drive), brightness_block(panel).config()["white"])
            pixels = compensation.apply(frame.picture, lambda lines: field.light(nodes, lines))
            return _Wanted(Shown(pixels, drive, panel.driver.drive_bits), [drive])

        wanted = [compensated(frame) for frame in frames]
        self._match(frames, self.pixels[-len(frames) * self.area :], [wanted], 0, "after writes")
        if len(frames) >= SETTLING_FRAMES - 1:
            settled = self._modelled(trial.frames, {0: trial.settings})[-1]
            off = np.abs(wanted[-1].shown.duty - settled.shown.duty).max()
            _require(off <= SETTLED_DUTY, f"a still picture settles {off:.3f} from its duties")

    def _led_ticks(self) -> float:
        """For the drive to finish one set of duties and show another. PWM is seen a period late."""
        if self.panel.driver.chip == "pwm":
            ticks = 3.0 * self.trial.pwm_ticks
        else:
            ticks = 2 * refill_clocks(driver_script(self.panel)) / self.trial.bench.ratio
        return ticks + 4 * _REACTION_TICKS

    def _modelled(
        self, frames: Sequence[Frame], writes: Mapping[int, Mapping[str, int | Ints]]
    ) -> list[_Wanted]:
        """What a new model shows, if `writes[n]` are made before frame n."""
        design, limit = self.trial.design, Power(self.panel).config["limit"]
        model, leds, wanted = design.model(), LedDrive(self.panel, design.controller.timing), []
        for number, frame in enumerate(frames):
            for name, value in writes.get(number, {}).items():
                model.write(name, value)
                limit = value if name == "power.limit" else limit
            shown = model.step(frame.picture)
            wanted.append(_Wanted(shown, [u.drive for u in leds.frame(shown.drive, limit)]))
        return wanted

    def _match(
        self,
        frames: Sequence[Frame],
        pixels: Ints,
        choices: Iterable[list[_Wanted]],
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
