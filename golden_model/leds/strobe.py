"""The golden model of the scanning strobe. spec/leds/strobe.py explains tick, gain and window."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from ...spec.formats import Floats, Ints
from ...spec.leds.driver import panel_strobe
from ...spec.leds.pace import Raster, lead_clocks
from ...spec.leds.strobe import (
    CALM_FRAMES,
    DITHER_BITS,
    GAIN,
    LARGE_CHANGE_BITS,
    PHASE_DROP,
    SHARE,
    STROBE_BLOCK,
    StrobePlan,
)
from ...spec.panel import Panel
from ...spec.timing import FrameTime, Timing
from .drive import Update

_SET_CLOCKS, _START_CLOCKS, _END_CLOCKS = 1, 4, 5
"""To count in a tick, a set, a first pixel and a last line must come this long before it."""


def _gain(size: int, left: int, share: int) -> int:
    """The part of a tick that its window's pulse covers, if `left` of `size` ticks remain."""
    halves, width = abs(2 * left - 1 - size), size * share
    return min(max(width - (halves - 1) * SHARE.one if halves else 2 * width, 0), GAIN.one)


def possible_gains(panel: Panel) -> Floats:
    """Every gain that the strobe can have at the panel's own rate, with the steady one first."""
    share, sizes = int(SHARE.encode(panel.strobe.share)), range(1, panel_strobe(panel).frame + 2)
    gains = (_gain(size, left + 1, share) for size in sizes for left in range(size))
    return GAIN.decode(list(dict.fromkeys(gains)))


class Pulses:
    """Makes one gain in each tick, and measures the frames and their rasters."""

    def __init__(self, plan: StrobePlan) -> None:
        self._plan = plan
        self._age = self._length = plan.steady
        self._size = self._left = 1
        """The present window's ticks, and those of them that are left. Steady light has one."""
        self._owed = self._scanning = False
        self._calm = 0
        """The frames in a row whose length has not changed."""
        self.window = self.scan = 0
        """The length of the next window, and the time that the raster takes."""

    def tick(self, started: bool, finished: bool, share: int) -> int:
        """The next gain. `started` flags a new frame, and `finished` the end of its raster."""
        if self._scanning and (started or finished):
            # A steady raster measures either of two neighbouring values, which must not move rows.
            self.scan = self.scan if self.scan - self._age in (0, 1) else self._age
        self._scanning = started or (self._scanning and not finished)
        if started:
            self._resize(self._age)
        self._age = 1 if started else min(self._age + 1, self._plan.steady)

        self._owed |= started
        if self._left > 1:
            self._left -= 1
        else:
            # A window that had to wait for the last one still ends on time.
            self._size = self._left = max((self.window + 1 - self._age) * self._owed, 1)
            self._owed = False
        return _gain(self._size, self._left, share)

    def _resize(self, length: int) -> None:
        """Move the window towards its limit. It grows slowly, unless the rate is steady."""
        plan, change, self._length = self._plan, abs(length - self._length), length
        self._calm = self._calm + 1 if change <= 1 else 0
        room = min(plan.steady_window(length), plan.windows[change.bit_length()]) - self.window
        if length == plan.steady:
            self.window = 0
        elif room < 0:
            self.window += room >> (1 if change >> LARGE_CHANGE_BITS else 3)
        elif room > 1:  # it stops a tick short, so that it then holds still
            self.window += plan.stride if self._calm >= CALM_FRAMES and room > plan.stride else 1


class Strobe:
    """Turns the LED drive's sets into what the LEDs show, after a long time without video.

    Its ticks begin at the first frame's first pixel.
    """

    def __init__(self, panel: Panel, timing: Timing) -> None:
        self._panel, self._timing, self._plan = panel, timing, (plan := panel_strobe(panel))
        self.block = STROBE_BLOCK.block(panel, timing, plan)
        self.config = self.block.config()
        self._pulses, self._gains = Pulses(plan), np.zeros(plan.history, np.int64)
        self._lead, self._start, self._tick = lead_clocks(panel, timing), 0, -1
        self._sets: deque[Update] = deque()
        self._starts: deque[int] = deque()
        self._end = 0
        """The first pixels that are yet to be noticed, and the end of the latest raster."""
        self._drive = self._ready = self._shown = np.array(-1)
        """The latest set, the strobed one for the next tick, and the strobed one on the LEDs."""

    def write(self, member: str, value: ArrayLike) -> None:
        self.config[member] = self.block.checked(member, value)

    def step(self, sets: list[Update], time: FrameTime | None = None) -> list[Update]:
        """Take a frame's result of `LedDrive.step`, and return the changes in the same time."""
        raster, last_end = Raster.of(self._panel, self._timing, time), self._end
        self._sets += sets
        if first := not self._start:  # the first frame has the safe level, which is steady
            self._drive = self._sets.popleft().drive
            self._gains[:] = min(2 * self.config["share"], GAIN.one)
        else:
            self._starts.append(self._start + _START_CLOCKS)
            self._end = self._start + raster.scan + _END_CLOCKS
        self._start += raster.length

        updates = []
        while (clock := self._tick * self._plan.tick) <= self._start - self._lead:
            if not np.array_equal(self._ready, self._shown) and not (first and clock < 0):
                self._shown = self._ready
                updates.append(Update(clock, self._shown))
            while self._sets and self._sets[0].clock + _SET_CLOCKS <= clock:
                self._drive = self._sets.popleft().drive
            if started := bool(self._starts and self._starts[0] <= clock):
                self._starts.popleft()
            finished = clock >= (last_end if self._starts else self._end)
            self._ready = self._scaled(self._pulses.tick(started, finished, self.config["share"]))
            self._tick += 1
        return updates

    def _scaled(self, gain: int) -> Ints:
        """Note this tick's gain, and apply to each row the gain that is its turn."""
        plan, number = self._plan, self._tick % self._plan.history
        self._gains[number] = gain
        half_pulse = (self.config["share"] >> PHASE_DROP) * plan.frame >> GAIN.shift - PHASE_DROP
        wait = max(plan.frame // 2 - half_pulse - self.config["guard"], 0)
        factor, shift = plan.pitch
        bands = np.arange(self._panel.backlight.rows) % plan.bands
        waits = wait + ((2 * bands + 1) * self._pulses.scan * factor >> shift + 1)
        gains = self._gains[(number - waits) % plan.history, None, None]
        dither = int(f"{number % (1 << DITHER_BITS):0{DITHER_BITS}b}"[::-1], 2)
        return self._drive * gains + (dither << GAIN.shift - DITHER_BITS) >> GAIN.shift
