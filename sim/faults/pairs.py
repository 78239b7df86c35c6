"""Combines two faults in one run. The second comes during the first, or during its recovery.

Each fault records in the trial what it expects of the controller. The functions here merge the two
records, because one fault can hide the other or clear its counter.
"""

from collections.abc import Callable
from math import ceil

from . import system_faults as system
from .bench import Control
from .trial import Fault, Trial

DelayedFault = Callable[[Trial, int], None]
"""A fault that begins after a given number of ticks, whatever the video is doing by then."""

_DETECTION_TICKS = 64
"""The time from invalid input until the fault is counted and known in the system domain."""

_CLEARED_BY = {
    Control.VIDEO_RESET: ("guard.",),
    Control.SYSTEM_RESET: ("watchdog.", "host.", "frame_rate."),
}
"""For each reset, the prefixes of the counters that it clears."""


def in_recovery(first: Fault, second: Fault) -> Fault:
    """Return a fault that injects `second` while the controller recovers from `first`.

    `second` comes either in the frame that the core measures after `first`, or in the first frame
    that the core dims.
    """

    def pair(trial: Trial) -> None:
        first(trial)
        trial.wait_for_fault_end()
        invalid_at = trial.invalid_at
        first_clean = len(trial.frames)
        counters = trial.expected_counters
        assert invalid_at is not None
        if measured := trial.randint(0, 2):
            trial.send_frame(trial.raster())
        trial.invalid_at, trial.expected_counters, asserted = None, set(), set(trial.asserted)
        second(trial)
        if trial.invalid_at is None:
            trial.invalid_at, trial.first_clean = invalid_at, first_clean
        elif measured:
            trial.earlier_invalid.append(range(invalid_at, trial.frames[first_clean].end))
        else:
            # The frame guard counts nothing until it has locked to the video again.
            trial.invalid_at = invalid_at
            trial.expected_counters = _without(trial.expected_counters, ("guard.",))
        trial.expected_counters |= _surviving_resets(counters, set(trial.asserted) - asserted)

    return pair


def overlapping(first: Fault, second: DelayedFault) -> Fault:
    """Return a fault that injects `second` during `first`.

    `second` comes within a few clocks of `first`, before `first` ends, or within half a frame.
    """

    def pair(trial: Trial) -> None:
        trial.on_fault = lambda: _inject_second(trial, second)
        first(trial)

    return pair


def _inject_second(trial: Trial, second: DelayedFault) -> None:
    """Schedule `second` just as the first fault begins, and merge what the two faults expect."""
    invalid_at = trial.invalid_at
    counters = trial.expected_counters
    asserted = set(trial.asserted)
    now = trial.bench.now
    assert invalid_at is not None
    duration = max(invalid_at, trial.fault_end) - now + _DETECTION_TICKS
    frame = trial.design.controller.timing.frame_clocks
    delay = trial.randint(0, trial.rng.choice([16, duration, duration, ceil(frame / 2)]))
    trial.invalid_at, trial.expected_counters = None, set()
    second(trial, delay)

    if trial.invalid_at is None or invalid_at + _DETECTION_TICKS <= now + delay:
        trial.invalid_at = invalid_at
    else:
        # The second fault may hide the first, unless the first is a clock stop.
        trial.invalid_at = max(invalid_at, trial.invalid_at)
        counters = counters & {"watchdog.stops"}
    # The first fault has already restarted the frame guard, so the guard need not count the second.
    # A domain that is in reset counts nothing either.
    blocks_in_reset = _CLEARED_BY[Control.SYSTEM_RESET] * (Control.SYSTEM_RESET in asserted)
    trial.expected_counters = _without(trial.expected_counters, ("guard.", *blocks_in_reset))
    trial.expected_counters |= _surviving_resets(counters, set(trial.asserted) - asserted)
    if Control.VIDEO_RESET in trial.asserted and not trial.ports_reset:
        trial.expected_counters -= {"watchdog.resets"}


def _without(counters: set[str], blocks: tuple[str, ...]) -> set[str]:
    return {counter for counter in counters if not counter.startswith(blocks)}


def _surviving_resets(counters: set[str], controls: set[Control]) -> set[str]:
    """Return the counters that none of these control inputs clears."""
    return _without(counters, sum((_CLEARED_BY.get(control, ()) for control in controls), ()))


DELAYED_FAULTS: dict[Fault, DelayedFault] = {
    system.clock_stop: system.stop_clock,
    system.video_reset: system.reset_video,
    system.system_reset: system.reset_system,
    system.uart_noise: system.inject_uart_noise,
    system.setting_writes: system.write_settings_now,
}
"""The faults that can overlap another, each with its delayed form."""
