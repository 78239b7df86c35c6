"""Faults in the LED board's power supply.

These runs simulate only the LED drive, with its pins wired to a model of the driver chips. They
check that the chips recover by themselves, and that the LEDs are correct at all other times.
"""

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
from ...spec.places import led_places
from ...spec.timing import nominal_timing
from ..devices.led_base import BLINK_NS, LedChips
from ..devices.leds import led_device
from ..leds.waveform import LedLockstep
from ..leds.wired import WiredDrive
from .bench import GuaranteeError

_COMMON_KEYS = {"video.refresh": 500, "panel.response_ms": 1, "driver.current_ma": 9}
_WITH_FAULT_FLAGS = {"correction.enabled": True, "driver.flag_ms": 1, "driver.updates": 2}
BOARDS: dict[str, Mapping[str, object]] = {
    "tlc5947": {"host.clock_mhz": 2, "driver.set_ohms": 5500},
    "tlc5955": {
        "host.clock_mhz": 16,
        "backlight.leds": "rgb",
        "backlight.rows": 3,
        **_WITH_FAULT_FLAGS,
    },
    "lp5860": {
        **{"host.clock_mhz": 12, "driver.scan_lines": 1, "driver.used_channels": 8},
        **{"driver.chains": 2, **_WITH_FAULT_FLAGS},
    },
    "as3820": {"host.clock_mhz": 4, "driver.set_ohms": 30, "video.refresh": 200},
    "spi7001": {"host.clock_mhz": 14},
}
"""For each chip, the keys that turn the preset `small` into a board that simulates quickly."""


class Outage(enum.Enum):
    """The ways in which the board can lose power. Each value is a row in the table of results."""

    LATE = "late LED power"
    """The board is powered only after the controller has started."""
    BROWN_OUT = "LED brown-out"
    """The chips lose their supply for a time, and with it their configuration."""
    RAIL = "LED rail down"
    """Only the LEDs' supply fails. The chips keep running, and flag every LED as open."""


@dataclass(frozen=True)
class PowerCase:
    """What a power run does: the outage, the driver chip, and whether video is playing."""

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
    """Return the test panel for this driver chip."""
    return load_panel("small", {"driver.chip": chip, **_COMMON_KEYS, **BOARDS[chip]})


class PowerTrial:
    """One seeded run in which the LED board loses power.

    Attributes
    ----------
    down_ns, up_ns : float
        The times at which the power fails and returns.
    recovered_ns : float
        The time by which the LEDs must be correct again.
    sets : list
        The drive codes of every update that the LED drive has sent.
    faults : int
        The number of times that the LED drive has reported a faulty LED.
    """

    def __init__(self, panel: Panel, outage: Outage, seed: int) -> None:
        chips = led_device(panel)
        assert isinstance(chips, LedChips)
        self.panel, self.chips, self.rng = panel, chips, np.random.default_rng(seed)
        self.sets: list[Ints] = []
        self.faults, self.down_ns, self.up_ns, self.recovered_ns = 0, 0.0, 0.0, 0.0
        self._outage, self._rail = outage, chips.rail_volts
        self._events: deque[tuple[float, bool]] = deque([(0, False)] * (outage == Outage.LATE))

    def run(self, video: bool, tamper: Callable[[float], None] = lambda _: None) -> None:
        """Simulate the outage and the recovery.

        `tamper(time_ns)` is called before each change of the pins. Tests use it to alter the chips.
        """
        panel, timing, clocks = self.panel, nominal_timing(self.panel), frame_clocks(self.panel)
        full_scale, frame_ns = (1 << panel.driver.drive_bits) - 1, 1e9 / timing.refresh

        def before_pin_change(time_ns: float) -> None:
            while self._events and self._events[0][0] <= time_ns:
                self._switch(*self._events.popleft())
            tamper(time_ns)

        with closing(WiredDrive(panel, timing, self.chips, before_pin_change)) as rtl:
            lockstep, drives = LedLockstep(LedDrive(panel, timing), rtl), self._drives(full_scale)
            updates = lockstep.step(next(drives), full_scale)
            self._plan_outage(rtl.time_ns, frame_ns)
            while rtl.time_ns < self.recovered_ns + frame_ns:
                updates += lockstep.step(next(drives), full_scale) if video else rtl.rest(clocks)
            updates += rtl.rest(clocks)
            self.sets, self.faults = [update.drive for update in updates], rtl.faults

    def _drives(self, full_scale: int) -> Iterator[Ints]:
        """Yield a safe level bright enough for fault detection, and then random drive codes."""
        shape = (self.panel.backlight.rows, self.panel.backlight.columns, self.panel.colours)
        present = led_places(self.panel).present[..., None]
        yield np.full(shape, self.rng.integers(full_scale // 4, full_scale + 1)) * present
        while True:
            yield self.rng.integers(full_scale + 1, size=shape) * present

    def _plan_outage(self, now_ns: float, frame_ns: float) -> None:
        """Schedule an outage that lasts a few serial bits, part of a frame, or several frames."""
        frames = 4 if self._outage == Outage.RAIL else self.rng.choice([0.001, 0.3, 3])
        start = now_ns + self.rng.uniform(0.5, 1.5) * frame_ns
        self.up_ns = start + self.rng.uniform(0.7, 1) * frames * frame_ns
        if self._outage != Outage.LATE:
            self.down_ns = start
            self._events.append((start, False))
        self._events.append((self.up_ns, True))
        self.recovered_ns = self.up_ns + 1e6 * recovery_ms(driver_script(self.panel))

    def _switch(self, time_ns: float, on: bool) -> None:
        if self._outage == Outage.RAIL:
            self.chips.rail_volts = self._rail * on
        else:
            self.chips.power(time_ns, on)


def run_power_case(case: PowerCase, seed: int) -> None:
    """Run one case. Raise GuaranteeError if the LED drive breaks a guarantee."""
    trial = PowerTrial(board(case.chip), case.outage, seed)
    trial.run(case.video)
    check_power(trial)


def check_power(trial: PowerTrial) -> None:
    """Raise GuaranteeError unless the LEDs are correct before the outage and after recovery."""
    chips = trial.chips
    guarantees = {
        f"an LED driver's rule is broken: {chips.violations[:1]}": not chips.violations,
        "a healthy LED is reported as faulty": not trial.faults,
        "the LEDs do not recover": _recovers(trial),
        "the LEDs blink, or have the wrong current": all(
            end - start <= BLINK_NS or (trial.down_ns <= start and end <= trial.recovered_ns)
            for start, end in _incorrect_spans(trial)
        ),
    }
    for message, holds in guarantees.items():
        if not holds:
            raise GuaranteeError(message)


def _recovers(trial: PowerTrial) -> bool:
    """Return whether the chips latch exactly the LED drive's updates once they have recovered.

    The comparison starts with the codes that are latched at `recovered_ns`, and ignores repeats.
    """
    latches = trial.chips.latches
    current_latch = sum(time <= trial.recovered_ns for time, _ in latches) - 1
    if (
        current_latch < 0
        or latches[current_latch][0] < trial.up_ns
        or not trial.chips.history[-1].working
    ):
        return False
    latched, expected = (
        [codes for codes, _ in groupby(drive.tolist() for drive in sets)]
        for sets in ([drive for _, drive in latches[current_latch:]], trial.sets)
    )
    return latched == expected[-len(latched) :]


def _incorrect_spans(trial: PowerTrial) -> Iterator[tuple[float, float]]:
    """Yield each (start, end), in ns, for which the LEDs are not working or the current is wrong.

    The time before the LEDs first work is left out.
    """
    requested_ma, history = trial.panel.driver.current_ma, trial.chips.history
    current_known = current_of(trial.panel).ma is not None
    correct = [
        state.working
        and (
            not current_known
            or 0.97 * requested_ma <= state.least_ma <= state.most_ma <= requested_ma
        )
        for state in history
    ]
    first = next((n for n, state in enumerate(history) if state.working), len(history))
    transitions = [
        n for n in range(first, len(history)) if n == first or correct[n] != correct[n - 1]
    ]
    times = [*(history[n].time_ns for n in transitions), np.inf]
    return (span for n, span in zip(transitions, pairwise(times), strict=True) if not correct[n])
