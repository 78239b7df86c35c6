"""The campaign's list of cases, the choice of a case for each seed, and the running of a case."""

import functools
import multiprocessing
import random
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace

from . import rate_faults as rate
from . import strobe_faults as strobe
from . import system_faults as system
from . import video_faults as video
from .bench import Design, GuaranteeError
from .guarantees import SETTLING_FRAMES, check_guarantees
from .led_power import POWER_CASES, PowerCase, run_power_case
from .observation import observe
from .pairs import DELAYED_FAULTS, in_recovery, overlapping
from .trial import Fault, Trial

_CLEAN_FRAMES = 4
_SETTLING_INTERVAL = 41
"""One run in this many sends enough clean frames for the still picture's duties to settle."""

_ON_BOTH_PORTS = (
    *(video.short_line, video.long_line, video.short_frame, video.long_frame),
    *(video.missing_sync, video.doubled_sync, video.another_resolution, video.silence),
    *(video.least_blanking, video.long_blanking, system.clock_stop, system.short_clock_stop),
    *(system.video_reset, system.system_reset, system.setting_writes, system.table_writes),
    *(system.borderline_clock_stop, system.uart_noise, rate.slower_clock, rate.longer_lines),
)


_MALFORMED = (
    *(video.short_line, video.long_line, video.long_frame, video.doubled_sync),
    *(video.another_resolution, video.silence),
)
_CLOCK_AND_RESET = (system.clock_stop, system.video_reset, system.system_reset)


@dataclass(frozen=True)
class Case:
    """What a run does: the fault, the kind of video port and the design.

    An optional `second` fault comes during the first fault if `overlaps` is true, and otherwise
    during the recovery from the first fault.
    """

    fault: Fault
    streamed: bool
    design: str = "chain"
    second: Fault | None = None
    overlaps: bool = False

    @property
    def name(self) -> str:
        """The case's row in the table of results."""
        if self.second is None:
            return _name(self.fault)
        return "two, overlapping" if self.overlaps else "two, in recovery"

    @property
    def faults(self) -> Fault:
        """The case's one or two faults, combined into one function."""
        if self.second is None:
            return self.fault
        if self.overlaps:
            return overlapping(self.fault, DELAYED_FAULTS[self.second])
        return in_recovery(self.fault, self.second)

    def __str__(self) -> str:
        separator = " with " if self.overlaps else ", then "
        names = separator.join(map(_name, filter(None, (self.fault, self.second))))
        return f"{names}, {'AXI4-Stream' if self.streamed else 'parallel'}, {self.design}"


def _name(fault: Fault) -> str:
    return fault.__name__.replace("_", " ")


CHAIN_CASES = (
    *(Case(fault, streamed) for fault in _ON_BOTH_PORTS for streamed in (False, True)),
    *(Case(fault, streamed=False) for fault in (video.stray_syncs, video.too_little_blanking)),
    Case(video.back_pressure, streamed=True),
)
# Some pairs are left out. A short frame is detectable only when the next frame begins, so no fault
# can overlap it. A missing sync cannot be detected during a recovery. If a system reset overlapped
# register writes, the checks could not know which writes the reset had undone.
_OVERLAPPING = [
    (first, second, True)
    for first in (*_MALFORMED, video.missing_sync, *_CLOCK_AND_RESET)
    for second in DELAYED_FAULTS
    if (first, second) != (system.system_reset, system.setting_writes)
]
_IN_RECOVERY = [
    (first, second, False)
    for first in (*_MALFORMED, video.missing_sync, video.short_frame, *_CLOCK_AND_RESET)
    for second in (*_MALFORMED, video.short_frame, *DELAYED_FAULTS)
]
PAIR_CASES = tuple(
    Case(first, streamed, "chain", second, overlaps)
    for first, second, overlaps in (*_OVERLAPPING, *_IN_RECOVERY)
    for streamed in (False, True)
    if first is not second or first not in _CLOCK_AND_RESET
)
# The check after table writes needs one update of the LEDs in each frame, and no halo control,
# whose floor cannot be worked out from the LEDs' pins.
_CHAIN_ONLY = (system.table_writes,)
_ON_CHAIN = [*CHAIN_CASES * 8, *PAIR_CASES, *(case for case in PAIR_CASES if case.overlaps)]
_ON_PWM = [replace(case, design="pwm") for case in _ON_CHAIN if case.fault not in _CHAIN_ONLY]

_OUT_OF_RANGE = (rate.rate_too_low, rate.rate_too_high, rate.clock_too_slow)
RANGE_CASES = tuple(
    Case(fault, streamed, "range") for fault in _OUT_OF_RANGE for streamed in (False, True)
)
STROBE_CASES = tuple(
    Case(fault, streamed, "range")
    for fault in (strobe.strobe_loses_clock, strobe.strobe_loses_video)
    for streamed in (False, True)
)
_RANGE_PAIRS = [
    replace(case, second=second, overlaps=overlaps)
    for case in RANGE_CASES
    for seconds, overlaps in ((DELAYED_FAULTS, True), ((*_OUT_OF_RANGE, *DELAYED_FAULTS), False))
    for second in seconds
]
# On a design with a range, these would be rates outside it.
_WITHOUT_RANGE = (video.long_blanking, video.too_little_blanking, video.back_pressure)
_ON_RANGE = [
    *(replace(case, design="range") for case in _ON_PWM if case.fault not in _WITHOUT_RANGE),
    *(RANGE_CASES + STROBE_CASES) * 16,
    *_RANGE_PAIRS,
]
_EVERY_CASE: list[Case | PowerCase] = [*_ON_CHAIN * 6, *_ON_PWM, *_ON_RANGE, *POWER_CASES * 2]
_CASE_CYCLE = random.Random(0).sample(_EVERY_CASE, len(_EVERY_CASE))
"""The cases in the order in which seeds choose them.

The chain design simulates fastest, so it gets more runs. The list is shuffled so that any range of
seeds is a fair sample.
"""

design = functools.cache(Design)


def case_of(seed: int) -> Case | PowerCase:
    """Return the case that this seed runs."""
    return _CASE_CYCLE[seed % len(_CASE_CYCLE)]


def run_case(case: Case, seed: int, clean_frames: int = _CLEAN_FRAMES) -> None:
    """Run one case. Raise GuaranteeError if the controller breaks a guarantee."""
    trial = Trial(design(case.design), case.streamed, seed)
    with closing(trial.bench):
        trial.run(case.faults, clean_frames)
        check_guarantees(trial, observe(trial))


def failure_of(seed: int) -> str | None:
    """Run this seed's case. Return the message of the check that failed, or None."""
    try:
        if isinstance(case := case_of(seed), PowerCase):
            run_power_case(case, seed)
        else:
            run_case(case, seed, _CLEAN_FRAMES if seed % _SETTLING_INTERVAL else SETTLING_FRAMES)
    except GuaranteeError as error:
        return str(error)
    return None


def failures_of(seeds: Iterable[int], jobs: int) -> Iterator[str | None]:
    """Yield `failure_of` for each seed in order, running `jobs` processes in parallel."""
    if jobs == 1:
        yield from map(failure_of, seeds)
        return
    with multiprocessing.get_context("fork").Pool(jobs) as pool:
        yield from pool.imap(failure_of, seeds, chunksize=8)
