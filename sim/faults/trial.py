"""One seeded run: the means to disturb the controller, and the record of what was done to it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...spec.adjust.correction import led_outputs
from ...spec.catalogue import all_stages
from ...spec.formats import FACTOR, Ints, drive_format
from .bench import Bench, Design, Line
from .scenes import SCENES, Writes, scene_of
from .video import LEAD_IN, Raster, idle, pack, pixels_in

Fault = Callable[["Trial"], None]

_STEADY_FRAMES = 2
"""A stream's last frames have the panel's own timing, without which the H/V drivers stay off."""

FORGETFUL = {
    "driver.ramp": 0,
    **{name: it for spec in all_stages() for name, it in spec.stateless_with.items()},
}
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
    calm : the tick before which no clean frame may begin.
    counters : the registers that have to count the fault.
    invalid : the tick by which the controller can know that its input is invalid.
    earlier : the ticks from an earlier fault until a frame had been measured again.
    certain : False if it depends on the phase of the clocks whether there is a fault.
    struck : the input has been made invalid.
    held : the ticks for which each line was last raised.
    meanwhile : is called once, as the fault strikes.
    settings, afterwards : what the core was set to before the fault, and is as it starts afresh.
    changes : settings that were applied during a good frame, by the number of the next one.
    scribbled : tables held nonsense for a while, so the model cannot tell the duties.
    reply : the bytes that the UART has to send.
    """

    def __init__(self, design: Design, streamed: bool, seed: int) -> None:
        self.design, self.panel, self.streamed = design, design.panel, streamed
        self.rng, timing = np.random.default_rng(seed), design.controller.timing
        ratio = self.panel.host.clock_mhz / timing.clock_mhz * self.rng.uniform(0.95, 1.1)
        self.bench = Bench(design, ratio, streamed)
        self.scene = scene_of(design, self.between(0, SCENES))
        self.still, self._wear = self.scene.still, iter(self.scene.wear)
        self._nominal = timing.line_clocks, timing.blank_clocks
        self._hurried = self.between(0, timing.line_clocks), self.between(0, timing.blank_clocks)
        self._stalls, self._steady = self.rng.uniform(0, 0.6), not streamed
        self.calm = self.clean = self.began = self._next_frame = 0

        self.frames: list[Frame] = []
        self.counters: set[str] = set()
        self.invalid: int | None = None
        self.earlier: list[range] = []
        self.held: dict[Line, range] = {}
        self.meanwhile: Callable[[], None] | None = None
        self.certain, self.struck, self.scribbled, self.reply = True, False, False, b""
        self.settings = {"power.safe_level": self.scene.safe_level}
        self.afterwards: dict[str, int | tuple[int, ...]] = dict(self.settings)
        self.changes: dict[int, Writes] = {}

    def run(self, fault: Fault, clean_frames: int) -> None:
        bench = self.bench
        bench.feed(Line.VIDEO_RESET, np.ones(self.between(1, _POWER_UP_TICKS)))
        bench.feed(Line.SYSTEM_RESET, np.ones(ceil(self.between(1, _POWER_UP_TICKS) * bench.ratio)))
        bench.play(idle(2 * _POWER_UP_TICKS))
        self.apply(self.settings)
        bench.play(idle(_SETTLING_TICKS))
        for picture in self.scene.moving:
            self.show(self.raster(picture), picture=picture)
        self.began = bench.now
        fault(self)
        self.calm_down()
        self.clean = self.clean or len(self.frames)
        for left in range(clean_frames, 0, -1):
            if left <= _STEADY_FRAMES and self.panel.tcon.enabled:
                self._steady = True
                bench.feed(Line.STALL, [])
            self.show(self.raster())
        bench.feed(Line.STALL, [])
        bench.play(idle(max(_SETTLING_TICKS, self.pwm_ticks + 1)))

    def calm_down(self) -> None:
        self.bench.play(idle(self.calm - self.bench.now))

    @property
    def ports_reset(self) -> range:
        """From the video domain's reset until its ports work again. It needs a clock to act."""
        reset, stop = (self.held.get(line, range(0)) for line in (Line.VIDEO_RESET, Line.STOP))
        if not (clocked := [tick for tick in reset if tick not in stop]):
            return range(0)
        acts = clocked[-1] + 1
        return range(clocked[0], (stop.stop if acts in stop else acts) + 1)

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

        self._await_frame()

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

    def _await_frame(self) -> None:
        """The LEDs' ramp is timed for the panel's frame rate, so a hurried stream waits for it."""
        if self.streamed and not self._steady:
            self.bench.play(idle(self._next_frame - self.bench.now))

    def spoil(self, raster: Raster, pixel: int | None, counter: str) -> None:
        """Send a frame that is plainly wrong at this pixel of it, or else when the next begins."""
        beats = self.beats(raster)
        plain = len(beats) if pixel is None else pixels_in(beats)[pixel] + 1
        self.bench.play(beats[:plain])
        if pixel is None:
            self._await_frame()
        self.expect(counter, LEAD_IN * (pixel is None))
        self.bench.play(beats[plain:])

    def hold(self, line: Line, ticks: int, delay: int = 0) -> None:
        """Raise a line for a time. The clean frames wait until it has fallen."""
        scale = self.bench.ratio if line == Line.SYSTEM_RESET else 1
        self.bench.feed(line, np.repeat([0, 1], [int(delay * scale), ceil(ticks * scale)]))
        self.held[line] = range(start := self.bench.now + delay, start + ticks)
        self.calm = max(self.calm, start + ticks + LEAD_IN)

    def expect(self, counter: str, ticks: int = 0, wears: bool = True) -> None:
        """The input is invalid in so many ticks. A new LED output sent now must not get lost."""
        self.counters, self.invalid, self.struck = {counter}, self.bench.now + ticks, True
        if wears and self.panel.corrects_leds and self.certain:
            new = FACTOR.encode(led_outputs(self.panel)).ravel()
            outputs = np.array(self.afterwards.get("correction.outputs", new))
            led, outputs[led] = next(self._wear)
            self.bench.write("calibration.outputs", outputs[led], led)
            self.afterwards["correction.outputs"] = tuple(outputs.tolist())
        meanwhile, self.meanwhile = self.meanwhile, None
        if meanwhile:
            meanwhile()

    def apply(self, settings: dict[str, int]) -> None:
        for name, value in settings.items():
            self.bench.write(name, value)
        self.bench.write("host.apply", 1)
