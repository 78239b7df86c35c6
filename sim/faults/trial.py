"""One seeded run: the means to disturb the controller, and the record of what was done to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...golden_model.description.adjust.correction import led_outputs
from ...golden_model.description.formats import FACTOR, Ints, drive_format
from ..exercise import exercise
from .bench import Bench, Design, Line
from .video import LEAD_IN, Raster, idle, pack, pixels_in

LEAD_FRAMES = 2
"""Before the fault: one that passes through, and one that is dimmed."""

_STEADY_FRAMES = 2
"""A stream's last frames have the panel's own timing, without which the H/V drivers stay off."""

FORGETFUL = {"driver.ramp": 0, "compensation.knee": 0}
"""With these settings, the LEDs' pins tell all that a frame's pixels are compensated for."""

_POWER_UP_TICKS = 16
_SETTLING_TICKS = 200
"""Enough for a few register writes, and for the last pixel to leave."""


@dataclass(frozen=True)
class Frame:
    """A well-formed frame, and the tick at which its last pixel went in."""

    picture: Ints
    beats: Ints
    end: int


class Trial:
    """A few frames of a moving picture, a fault, and then a still picture.

    Attributes
    ----------
    frames : all that were sent well formed. Those from `clean` onwards came after the fault.
    began : the tick before the fault.
    counter : the register that has to count the fault.
    invalid : the tick by which the controller can know that its input is invalid.
    certain : False if it depends on the phase of the clocks whether there is a fault.
    ports_reset : the tick after the last reset of the video ports, if the fault is one.
    settings, afterwards : what the core was set to before the fault, and is after it.
    scribbled : tables held nonsense for a while, so the model cannot tell the duties.
    reply : the bytes that the UART has to send.
    """

    def __init__(self, design: Design, streamed: bool, seed: int) -> None:
        self.design, self.panel, self.streamed = design, design.panel, streamed
        self.rng, timing = np.random.default_rng(seed), design.controller.timing
        ratio = self.panel.host.clock_mhz / timing.clock_mhz * self.rng.uniform(0.95, 1.1)
        self.bench = Bench(design, ratio, streamed)
        self._moving = exercise(self.panel, LEAD_FRAMES, seed)
        self.still = next(exercise(self.panel, 1, seed + 1))
        self._nominal = timing.line_clocks, timing.blank_clocks
        self._hurried = self.between(0, timing.line_clocks), self.between(0, timing.blank_clocks)
        self._stalls, self._steady = self.rng.uniform(0, 0.6), not streamed
        self._calm = self.clean = self.began = self.ports_reset = self._next_frame = 0

        self.frames: list[Frame] = []
        self.counter: str | None = None
        self.invalid: int | None = None
        self.certain, self.scribbled, self.reply = True, False, b""
        self.settings = {"power.safe_level": self.between(1, 1 << self.panel.driver.drive_bits)}
        self.afterwards: dict[str, int | Ints] = dict(self.settings)

    def run(self, fault: Callable[["Trial"], None], clean_frames: int) -> None:
        bench = self.bench
        bench.feed(Line.VIDEO_RESET, np.ones(self.between(1, _POWER_UP_TICKS)))
        bench.feed(Line.SYSTEM_RESET, np.ones(ceil(self.between(1, _POWER_UP_TICKS) * bench.ratio)))
        bench.play(idle(2 * _POWER_UP_TICKS))
        self.apply(self.settings)
        bench.play(idle(_SETTLING_TICKS))
        for picture in self._moving:
            self.show(self.raster(picture), picture=picture)
        self.began = bench.now
        fault(self)
        bench.play(idle(self._calm - bench.now))
        self.clean = len(self.frames)
        for left in range(clean_frames, 0, -1):
            if left <= _STEADY_FRAMES and self.panel.tcon.enabled:
                self._steady = True
                bench.feed(Line.STALL, [])
            self.show(self.raster())
        bench.feed(Line.STALL, [])
        bench.play(idle(max(_SETTLING_TICKS, self.pwm_ticks + 1)))

    @property
    def pwm_ticks(self) -> int:
        """A period of the PWM pins, or 0 with driver chips."""
        driver = self.panel.driver
        return ceil(drive_format(driver.drive_bits).one / self.bench.ratio) * (driver.chip == "pwm")

    def between(self, low: float, high: float) -> int:
        """A whole number from `low` up to, but without, `high`."""
        return int(self.rng.integers(ceil(low), ceil(high)))

    def raster(self, picture: Ints | None = None) -> Raster:
        """The still picture, or another, at this run's pace."""
        pace = self._nominal if self._steady else self._hurried
        return Raster(list(pack(self.still if picture is None else picture)), *pace)

    def paced(self, line_clocks: int, blank_clocks: int) -> Raster:
        return replace(self.raster(), line_clocks=line_clocks, blank_clocks=blank_clocks)

    def beats(self, raster: Raster) -> Ints:
        """Begin a frame. A stream's source has gaps, and its sink stalls."""
        beats = raster.beats(self.streamed)
        if self._steady:
            return beats
        ticks = 2 * self.design.controller.timing.frame_clocks
        self.bench.feed(Line.STALL, self.rng.random(ticks) < self._stalls)
        return np.insert(beats, self.rng.integers(len(beats), size=self.between(0, 200)), 0)

    def show(
        self,
        frame: Raster | Ints,
        event: Callable[[], None] = lambda: None,
        picture: Ints | None = None,
    ) -> None:
        """Send a well-formed frame. `event` comes at any moment after its first pixel."""
        beats = self.beats(frame) if isinstance(frame, Raster) else frame
        picture, pixels = self.still if picture is None else picture, pixels_in(beats)

        # The LEDs' ramp is timed for the panel's frame rate, so a hurried stream waits for it.
        if self.streamed and not self._steady:
            self.bench.play(idle(self._next_frame - self.bench.now))

        def begun() -> None:
            self._next_frame = self.bench.now + self.design.controller.timing.frame_clocks

        def ended() -> None:
            self.frames.append(Frame(picture, beats[pixels], self.bench.now))

        moments = [(self.between(pixels[0], len(beats)), event), (int(pixels[-1]), ended)]
        moments.insert(0, (int(pixels[0]), begun))
        sent = 0
        for position, action in sorted(moments, key=lambda moment: moment[0]):
            self.bench.play(beats[sent : position + 1])
            action()
            sent = position + 1
        self.bench.play(beats[sent:])

    def spoil(self, raster: Raster, pixel: int | None, counter: str) -> None:
        """Send a frame that is plainly wrong at this pixel of it, or else when the next begins."""
        beats = self.beats(raster)
        plain = len(beats) if pixel is None else pixels_in(beats)[pixel] + 1
        self.bench.play(beats[:plain])
        self.expect(counter, LEAD_IN * (pixel is None))
        self.bench.play(beats[plain:])

    def hold(self, line: Line, ticks: int, delay: int = 0) -> None:
        """Raise a line for a time. The clean frames wait until it has fallen."""
        scale = self.bench.ratio if line == Line.SYSTEM_RESET else 1
        self.bench.feed(line, np.repeat([0, 1], [int(delay * scale), ceil(ticks * scale)]))
        self._calm = self.bench.now + delay + ticks + LEAD_IN

    def expect(self, counter: str, ticks: int = 0) -> None:
        """The input is invalid in so many ticks. A new LED output sent now must not get lost."""
        self.counter, self.invalid = counter, self.bench.now + ticks
        if self.panel.corrects_leds and self.certain:
            outputs = FACTOR.encode(led_outputs(self.panel)).ravel()
            led, output = self.between(0, len(outputs)), self.between(0, FACTOR.one)
            outputs[led] = output
            self.bench.write("calibration.outputs", output, led)
            self.afterwards["correction.outputs"] = outputs

    def apply(self, settings: dict[str, int]) -> None:
        for name, value in settings.items():
            self.bench.write(name, value)
        self.bench.write("host.apply", 1)
