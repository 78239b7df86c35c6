"""Faults of the LED board's power. They run on the LED drive alone, wired to its chips' model."""

import enum
import functools
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ...golden_model.leds.drive import LedDrive
from ...spec.formats import Ints
from ...spec.leds.driver import driver_script, recovery_ms
from ...spec.leds.electrics import current_of
from ...spec.leds.pace import frame_clocks
from ...spec.panel import Panel, load_panel
from ...spec.timing import nominal_timing
from ..devices.led_base import BLINK_NS, LedChips
from ..devices.leds import led_device
from ..leds.waveform import LedLockstep
from ..leds.wired import WiredDrive
from .bench import BrokenPromiseError

_EVERY_BOARD = {"video.refresh": 500, "panel.response_ms": 1, "driver.current_ma": 9}
_FLAGGING = {"correction.enabled": True, "driver.flag_ms": 1, "driver.updates": 2}
BOARDS: dict[str, Mapping[str, object]] = {
    "tlc5947": {"host.clock_mhz": 2, "driver.set_ohms": 5500},
    "tlc5955": {"host.clock_mhz": 16, "backlight.leds": "rgb", "backlight.rows": 3, **_FLAGGING},
    "lp5860": {
        **{"host.clock_mhz": 12, "driver.scan_lines": 1, "driver.used_channels": 8},
        **{"driver.chains": 2, **_FLAGGING},
    },
    "as3820": {"host.clock_mhz": 12, "driver.set_ohms": 30, "driver.vsync_hz": 2000},
    "spi7001": {"host.clock_mhz": 14},
}
"""By chip, the keys that make a small and quick board of the preset `small`."""


class Outage(enum.Enum):
    LATE = "late LED power"
    BROWN_OUT = "LED brown-out"
    RAIL = "LED rail down"
    """The chips keep their own supply, and so flag every LED as open."""


@dataclass(frozen=True)
class PowerCase:
    outage: Outage
    chip: str
    video: bool

    @property
    def name(self) -> str:
        return self.outage.value

    def __str__(self) -> str:
        return f"{self.name}, {self.chip}, {'with' if self.video else 'no'} video"


POWER_CASES = tuple(
    PowerCase(outage, chip, video)
    for chip, keys in BOARDS.items()
    for outage in Outage
    for video in (True, False)
    if outage != Outage.RAIL or "correction.enabled" in keys
)


@functools.cache
def board(chip: str) -> Panel:
    return load_panel("small", {"driver.chip": chip, **_EVERY_BOARD, **BOARDS[chip]})


class PowerTrial:
    """One seeded run. The board lacks its power from `down` until `up`, in ns.

    Attributes
    ----------
    recovered : the time by which the LEDs have to be right again.
    sets : all that the drive has set out to show.
    faults : how many times it has named an LED as faulty.
    """

    def __init__(self, panel: Panel, outage: Outage, seed: int) -> None:
        chips = led_device(panel)
        assert isinstance(chips, LedChips)
        self.panel, self.chips, self.rng = panel, chips, np.random.default_rng(seed)
        self.sets: list[Ints] = []
        self.faults, self.down, self.up, self.recovered = 0, 0.0, 0.0, 0.0
        self._outage, self._rail = outage, chips.rail_volts
        self._events: deque[tuple[float, bool]] = deque([(0, False)] * (outage == Outage.LATE))

    def run(self, video: bool, meddle: Callable[[float], None] = lambda _: None) -> None:
        """`meddle(time_ns)` is called ahead of each change of the pins."""
        panel, timing, clocks = self.panel, nominal_timing(self.panel), frame_clocks(self.panel)
        full, frame_ns = (1 << panel.driver.drive_bits) - 1, 1e9 / timing.refresh

        def before(time_ns: float) -> None:
            while self._events and self._events[0][0] <= time_ns:
                self._switch(*self._events.popleft())
            meddle(time_ns)

        with closing(WiredDrive(panel, timing, self.chips, before)) as rtl:
            both, drives = LedLockstep(LedDrive(panel, timing), rtl), self._drives(full)
            updates = both.step(next(drives), full)
            self._plan(rtl.time_ns, frame_ns)
            while rtl.time_ns < self.recovered + frame_ns:
                updates += both.step(next(drives), full) if video else rtl.rest(clocks)
            updates += rtl.rest(clocks)
            self.sets, self.faults = [update.drive for update in updates], rtl.faults

    def _drives(self, full: int) -> Iterator[Ints]:
        """A safe level at which faults are noticed, and then a new picture for each frame."""
        shape = (self.panel.backlight.rows, self.panel.backlight.columns, self.panel.colours)
        yield np.full(shape, self.rng.integers(full // 4, full + 1))
        while True:
            yield self.rng.integers(full + 1, size=shape)

    def _plan(self, now: float, frame_ns: float) -> None:
        """A dip of a few bits, of a part of a frame, or of several frames."""
        frames = 4 if self._outage == Outage.RAIL else self.rng.choice([0.001, 0.3, 3])
        start = now + self.rng.uniform(0.5, 1.5) * frame_ns
        self.up = start + self.rng.uniform(0.7, 1) * frames * frame_ns
        if self._outage != Outage.LATE:
            self.down = start
            self._events.append((start, False))
        self._events.append((self.up, True))
        self.recovered = self.up + 1e6 * recovery_ms(driver_script(self.panel))

    def _switch(self, time_ns: float, on: bool) -> None:
        if self._outage == Outage.RAIL:
            self.chips.rail_volts = self._rail * on
        else:
            self.chips.power(time_ns, on)


def run_power_case(case: PowerCase, seed: int) -> None:
    trial = PowerTrial(board(case.chip), case.outage, seed)
    trial.run(case.video)
    check_power(trial)


def check_power(trial: PowerTrial) -> None:
    """Raise BrokenPromiseError unless all is right before the outage, and again after it."""
    chips = trial.chips
    promises = {
        f"the LED drivers are misused: {chips.violations[:1]}": not chips.violations,
        "a healthy LED is written off": not trial.faults,
        "the LEDs do not recover": _recovers(trial),
        "the LEDs blink, or have the wrong current": all(
            end - start <= BLINK_NS or (trial.down <= start and end <= trial.recovered)
            for start, end in _lapses(trial)
        ),
    }
    for complaint, kept in promises.items():
        if not kept:
            raise BrokenPromiseError(complaint)


def _recovers(trial: PowerTrial) -> bool:
    """From the latch that holds at `recovered`, the chips latch the drive's sets and no other."""
    latches = trial.chips.latches
    holding = sum(time <= trial.recovered for time, _ in latches) - 1
    if holding < 0 or latches[holding][0] < trial.up or not trial.chips.history[-1].working:
        return False
    latched, wanted = (
        [codes for codes, _ in groupby(drive.tolist() for drive in sets)]
        for sets in ([drive for _, drive in latches[holding:]], trial.sets)
    )
    return latched == wanted[-len(latched) :]


def _lapses(trial: PowerTrial) -> Iterator[tuple[float, float]]:
    """Each stretch of time, after the first light, in which an LED is not as it should be."""
    asked, history = trial.panel.driver.current_ma, trial.chips.history
    known = current_of(trial.panel).ma is not None
    right = [
        now.working and (not known or 0.97 * asked <= now.least_ma <= now.most_ma <= asked)
        for now in history
    ]
    first = next((n for n, now in enumerate(history) if now.working), len(history))
    turns = [n for n in range(first, len(history)) if n == first or right[n] != right[n - 1]]
    times = [*(history[n].time_ns for n in turns), np.inf]
    return (span for n, span in zip(turns, pairwise(times), strict=True) if not right[n])
