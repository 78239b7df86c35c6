"""One seeded run of the fault campaign.

A `Trial` gives the fault functions their means of disturbing the controller. It also records what
they did and what they expect, for `guarantees.py` to check.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil, inf

import numpy as np

from ...rtl.ports import LINE_GAP
from ...spec.adjust.correction import led_outputs
from ...spec.admit.frame_rate import has_range
from ...spec.catalogue import all_stages
from ...spec.formats import FACTOR, Ints, drive_format
from ...spec.timing import lowest_refresh
from .bench import Bench, Control, Design, Log
from .scenes import SCENES, Writes, scene_of
from .video import FRAME, LEAD_IN, Raster, idle, pack, pixels_in

Fault = Callable[["Trial"], None]
"""A function that injects a fault into a trial, and records there what must follow."""

_STEADY_FRAMES = 2
"""A stream's last frames have the panel's own lines, which the LCD's drivers need to switch on."""

_STREAM_GAPS = 200
"""The most idle beats that are put into a stream's frame."""

STATELESS_SETTINGS = {
    "driver.ramp": 0,
    **{name: value for spec in all_stages() for name, value in spec.stateless_with.items()},
}
"""Settings with which a frame's compensation can be worked out from the LEDs' pins alone."""

_POWER_UP_TICKS = 16
_DRAIN_TICKS = 200
"""Enough time for a few register writes, and for the last pixel to leave the controller."""


@dataclass(frozen=True)
class Frame:
    """A well-formed frame that was sent.

    `start` and `end` are the ticks that follow the acceptance of its first and its last pixel.
    """

    picture: Ints
    beats: Ints
    start: int
    end: int


class Trial:
    """One run: power-up, a few frames of a moving picture, a fault, and then a still picture.

    A clean frame is a well-formed frame that is sent after the fault has ended. Each frame has a
    random length: within the design's range, or else anything short of a silence.

    Attributes
    ----------
    frames : list of Frame
        Every well-formed frame that was sent.
    first_clean : int
        The index in `frames` of the first clean frame.
    lead_end : int
        The tick at which the frames before the fault ended.
    fault_end : int
        The earliest tick at which a clean frame may begin.
    invalid_at : int or None
        The tick by which the controller can know that its input is invalid, if it ever is.
    earlier_invalid : list of range
        For an earlier fault, the ticks from its detection until a frame had been measured again.
    always_detected : bool
        False if the phase of the clocks decides whether there is a fault.
    fault_injected : bool
        True once the input has been made invalid.
    asserted : dict
        For each control input, the ticks for which it was last high.
    on_fault : callable or None
        Called once, as the fault begins. `pairs.py` uses it to add a second fault.
    settings : dict
        The registers that were written before the fault.
    restart_settings : dict
        The register values that must hold when the core restarts.
    setting_changes : dict
        Settings that were applied during a valid frame, keyed by the number of the next frame.
    tables_corrupted : bool
        True if tables held random words for a while, so that the model cannot predict the duties.
    expected_counters : set of str
        The registers that must count the fault.
    expected_reply : bytes
        The bytes that the UART must send.
    strobe_share, strobe_from : float
        The strobe's share, and the tick at which it was switched on, which is infinite without one.
    """

    def __init__(self, design: Design, streamed: bool, seed: int) -> None:
        self.design, self.panel, self.streamed = design, design.panel, streamed
        self.rng, timing = np.random.default_rng(seed), design.controller.timing
        ratio = self.panel.host.clock_mhz / timing.clock_mhz * self.rng.uniform(0.95, 1.1)
        self.bench = Bench(design, ratio, streamed)
        self.scene = scene_of(design, self.randint(0, SCENES))
        self.still, self._correction_writes = self.scene.still, iter(self.scene.correction_writes)
        self._fast_line = self.randint(0, timing.line_clocks)
        self._stall_probability, self._steady = self.rng.uniform(0, 0.6), not streamed
        self.fault_end = self.first_clean = self.lead_end = 0

        self.frames: list[Frame] = []
        self.expected_counters: set[str] = set()
        self.invalid_at: int | None = None
        self.earlier_invalid: list[range] = []
        self.asserted: dict[Control, range] = {}
        self.on_fault: Callable[[], None] | None = None
        self.always_detected = True
        self.fault_injected = False
        self.tables_corrupted = False
        self.expected_reply = b""
        self.strobe_share, self.strobe_from = 1.0, inf
        self.settings = {"power.safe_level": self.scene.safe_level}
        self.restart_settings: dict[str, int | tuple[int, ...]] = dict(self.settings)
        self.setting_changes: dict[int, Writes] = {}

    def run(self, fault: Fault, clean_frames: int) -> None:
        """Simulate the whole trial, with `clean_frames` frames after the fault."""
        bench = self.bench
        bench.feed(Control.VIDEO_RESET, np.ones(self.randint(1, _POWER_UP_TICKS)))
        bench.feed(
            Control.SYSTEM_RESET, np.ones(ceil(self.randint(1, _POWER_UP_TICKS) * bench.ratio))
        )
        bench.play(idle(2 * _POWER_UP_TICKS))
        self.apply(self.settings)
        bench.play(idle(_DRAIN_TICKS))
        for picture in self.scene.moving:
            self.send_frame(self.raster(picture), picture=picture)
        self.lead_end = bench.now
        fault(self)
        self.wait_for_fault_end()
        self.first_clean = self.first_clean or len(self.frames)
        for remaining in range(clean_frames, 0, -1):
            if remaining <= _STEADY_FRAMES and self.panel.tcon.enabled:
                self._steady = True
                bench.feed(Control.STALL, [])
            raster = self.raster()
            if remaining == 1:  # the time in which the outputs are read must not make it too long
                raster = replace(raster, blank_clocks=self.least_blanking[1])
            self.send_frame(raster)
        bench.feed(Control.STALL, [])
        bench.play(idle(max(_DRAIN_TICKS, self.pwm_ticks + 1)))

    def wait_for_fault_end(self) -> None:
        """Leave the video input idle until a clean frame may begin."""
        self.bench.play(idle(self.fault_end - self.bench.now))

    @property
    def ports_reset(self) -> range:
        """The ticks from a reset of the video domain until the video ports work again.

        The reset is synchronous, so it has no effect while the video clock is stopped.
        """
        reset, stop = (
            self.asserted.get(control, range(0)) for control in (Control.VIDEO_RESET, Control.STOP)
        )
        if not (clocked := [tick for tick in reset if tick not in stop]):
            return range(0)
        acts_at = clocked[-1] + 1
        return range(clocked[0], (stop.stop if acts_at in stop else acts_at) + 1)

    @property
    def pwm_clocks(self) -> int:
        """The period of the PWM pins in system clocks, or 0 for a design with driver chips."""
        return drive_format(self.panel.driver.drive_bits).one * (self.panel.driver.chip == "pwm")

    @property
    def pwm_ticks(self) -> int:
        return ceil(self.pwm_clocks / self.bench.ratio)

    @property
    def least_blanking(self) -> tuple[int, int]:
        """The shortest line period and vertical blanking that the core accepts, in clocks."""
        schedule = self.design.controller.core.schedule
        return max(schedule.line_clocks, self.panel.lcd.width + LINE_GAP), schedule.blank_clocks

    @property
    def shortest_ticks(self) -> int:
        """The length of a frame at the panel's highest rate."""
        return self._ticks(1 / self.design.controller.timing.refresh)

    @property
    def longest_ticks(self) -> int:
        """The length of a frame at the panel's lowest rate."""
        return self._ticks(1 / lowest_refresh(self.panel))

    @property
    def most_slowdown(self) -> float:
        """The most by which the lines or the pixel clock may be slower than the panel's own."""
        timing = self.design.controller.timing
        if has_range(self.panel):
            return self.longest_ticks / timing.frame_clocks
        return self._longest_pause / timing.blank_clocks

    @property
    def frame_began(self) -> int:
        """The tick of the latest pixel that a start marker announced, or 0 before there is one."""
        sent = self.bench.log(Log.VIDEO_IN)
        pixels = pixels_in(sent)
        firsts = np.searchsorted(pixels, np.flatnonzero(sent & FRAME))
        return int(pixels[firsts[firsts < len(pixels)]].max(initial=0))

    @property
    def _longest_pause(self) -> int:
        """A time without pixels that is no silence, even if a fault adds a little to it."""
        assert self.panel.host.silence_ms
        return self._ticks(0.8 * self.panel.host.silence_ms / 1000)

    def _ticks(self, seconds: float) -> int:
        return round(seconds * self.panel.host.clock_mhz * 1e6 / self.bench.ratio)

    def randint(self, low: float, high: float) -> int:
        """Return a random integer that is at least `low` and less than `high`."""
        return int(self.rng.integers(ceil(low), ceil(high)))

    def raster(
        self, picture: Ints | None = None, line_clocks: int | None = None, slowdown: float = 1
    ) -> Raster:
        """Return a frame of `picture`, or of the still picture, with a random vertical blanking.

        That is the least, the most or anything between, for a clock that is `slowdown` times slow.
        A stream may have none at all, and is then held back by the controller alone.
        """
        lcd, (least_line, least) = self.panel.lcd, self.least_blanking
        own_line = self.design.controller.timing.line_clocks if self._steady else self._fast_line
        line, most = line_clocks or own_line, self._longest_pause / slowdown
        if has_range(self.panel):
            scan = (lcd.height - 1) * max(line, least_line) + lcd.width
            scan += _STREAM_GAPS * (not self._steady)
            most = self.longest_ticks / slowdown - scan
        least, most = 0 if self.streamed else least, max(int(most), least)
        blank = self.rng.choice([least, most, self.randint(least, most + 1)])
        return Raster(list(pack(self.still if picture is None else picture)), line, int(blank))

    def raster_with_timing(self, line_clocks: int, blank_clocks: int) -> Raster:
        """Return a frame of the still picture with this line period and vertical blanking."""
        return replace(self.raster(), line_clocks=line_clocks, blank_clocks=blank_clocks)

    def beats(self, raster: Raster) -> Ints:
        """Return the beats of a frame that is about to be sent.

        Unless the timing is steady, this inserts gaps in the stream and queues stalls of its sink.
        """
        beats = raster.beats(self.streamed)
        if self._steady:
            return beats
        ticks = 2 * self.design.controller.timing.frame_clocks
        self.bench.feed(Control.STALL, self.rng.random(ticks) < self._stall_probability)
        return np.insert(
            beats, self.rng.integers(len(beats), size=self.randint(0, _STREAM_GAPS)), 0
        )

    def send_frame(
        self,
        frame: Raster | Ints,
        event: Callable[[], None] = lambda: None,
        picture: Ints | None = None,
    ) -> None:
        """Send a well-formed frame, and call `event` at a random moment after its first pixel."""
        beats = self.beats(frame) if isinstance(frame, Raster) else frame
        picture, pixels = self.still if picture is None else picture, pixels_in(beats)

        self.await_frame()
        start = 0

        def on_first_pixel() -> None:
            nonlocal start
            start = self.bench.now

        def on_last_pixel() -> None:
            self.frames.append(Frame(picture, beats[pixels], start, self.bench.now))

        moments = [(self.randint(pixels[0], len(beats)), event), (int(pixels[-1]), on_last_pixel)]
        moments.insert(0, (int(pixels[0]), on_first_pixel))
        sent = 0
        for position, action in sorted(moments, key=lambda moment: moment[0]):
            self.bench.play(beats[sent : position + 1])
            action()
            sent = position + 1
        self.bench.play(beats[sent:])

    def await_frame(self) -> None:
        """On a design with a range, lengthen the last frame to that of the highest rate."""
        if has_range(self.panel) and (began := self.frame_began):
            self.bench.play(idle(began + self.shortest_ticks - LEAD_IN - self.bench.now))

    def send_malformed(self, raster: Raster, pixel: int | None, counter: str) -> None:
        """Send a malformed frame, which the register `counter` must count.

        The fault is detectable at the pixel with index `pixel`. If `pixel` is None, the fault is
        detectable only when the next frame begins.
        """
        beats = self.beats(raster)
        detectable_at = len(beats) if pixel is None else pixels_in(beats)[pixel] + 1
        self.await_frame()
        self.bench.play(beats[:detectable_at])
        if pixel is None:
            self.await_frame()
        self.expect_fault(counter, LEAD_IN * (pixel is None))
        self.bench.play(beats[detectable_at:])

    def hold(self, control: Control, ticks: int, delay: int = 0) -> None:
        """Raise a control input for `ticks`, after `delay`. The clean frames wait for its end."""
        scale = self.bench.ratio if control == Control.SYSTEM_RESET else 1
        self.bench.feed(control, np.repeat([0, 1], [int(delay * scale), ceil(ticks * scale)]))
        self.asserted[control] = range(start := self.bench.now + delay, start + ticks)
        self.fault_end = max(self.fault_end, start + ticks + LEAD_IN)

    def expect_fault(self, counter: str, ticks: int = 0, writes_correction: bool = True) -> None:
        """Record that the input will be invalid in `ticks`, and that `counter` must count it.

        With `writes_correction`, a design that corrects its LEDs is also sent a new light output
        for one LED. The fault must not cause that write to be lost.
        """
        self.expected_counters = {counter}
        self.invalid_at = self.bench.now + ticks
        self.fault_injected = True
        if writes_correction and self.panel.corrects_leds and self.always_detected:
            initial = FACTOR.encode(led_outputs(self.panel)).ravel()
            outputs = np.array(self.restart_settings.get("correction.outputs", initial))
            led, outputs[led] = next(self._correction_writes)
            self.bench.write("calibration.outputs", outputs[led], led)
            self.restart_settings["correction.outputs"] = tuple(outputs.tolist())
        on_fault, self.on_fault = self.on_fault, None
        if on_fault:
            on_fault()

    def apply(self, settings: dict[str, int]) -> None:
        """Queue writes of these settings, followed by the `host.apply` that makes them act."""
        for name, value in settings.items():
            self.bench.write(name, value)
        self.bench.write("host.apply", 1)
