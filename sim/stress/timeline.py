"""The clock-by-clock timing of one frame in the core's stress test.

A timeline holds the harness's `flags` for each clock, and the `status` that must come out.
"""

import numpy as np
from numpy.random import Generator

from ...rtl.core import Core
from ...rtl.ports import LINE_GAP
from ...spec.errors import ZonelightError
from ...spec.formats import Ints
from ..engine.harness import FIRST, HSYNC, LAST, LOST, PAUSE, RESET, STATUS, VALID, VSYNC

FAULTS = {
    "lost": "frame_faults",
    "reset": None,
    "line end": "line_faults",
    "frame start": "frame_faults",
    "vsync": "frame_faults",
    "early beat": "rate_faults",
}
"""Each kind of fault, and the frame guard's counter that records it. A reset clears them all."""

FAULT_CLOCKS = 8
"""The longest time that the core may take to react to a fault."""

_BIT = {name: 1 << bit for bit, name in enumerate(STATUS)}
_BEAT = VALID | FIRST | LAST | HSYNC | VSYNC
_READY_LAG = 2
"""The clocks by which `ready` rises later than the first clock in which a beat may be sent."""
_IDLE_LAG = 3
"""The clocks from the first beat after a restart until `idle` falls."""


class Timeline:
    """The clocks from one frame boundary to the next, with the least blanking or random gaps.

    `frames` is the number of whole frames since the last fault. `pause` holds back the next frame
    boundary, which leaves time for the host's accesses. `stray_beats` counts the beats that are
    sent after a fault.
    """

    def __init__(self, core: Core, rng: Generator, frames: int, pause: bool) -> None:
        self._core, self._rng, self._locked = core, rng, frames > 0
        self.stray_beats, schedule = 0, core.schedule
        self._setup = schedule.blank_clocks - schedule.tail - 1
        self._beats, waits = self._place_beats()
        first, last = self._beats[0, 0], self._beats[-1, -1]

        # Bits that the core must ignore are random: the syncs, and the markers of clocks that carry
        # no beat.
        flags = self.flags = np.zeros(last + schedule.tail + 2, np.uint8)
        flags[:last] = rng.integers(256, size=last) & (_BEAT ^ VALID)
        flags[self._beats] = flags[self._beats] & HSYNC | VALID
        flags[self._beats[:, -1]] |= LAST
        flags[first] |= FIRST
        flags[first : last + 1] = flags[first : last + 1] & (_BEAT ^ VSYNC) | flags[0] & VSYNC
        flags[first:] |= PAUSE * pause

        clock = np.arange(len(flags))
        self._ready = np.ones(len(flags), bool)
        for start, end in waits:
            self._ready[start : end + _READY_LAG] = False
        self._ready[last + 1 :] = False
        levels = {
            "lit": clock >= (len(flags), first + core.latency, 0)[min(frames, 2)],
            "ready": self._ready,
            "boundary": (clock == 1) & self._locked,
            "idle": (clock < first + _IDLE_LAG) & (not self._locked),
        }
        self._status = np.sum([_BIT[name] * level for name, level in levels.items()], axis=0)
        # `_checked` masks the status bits whose values can be predicted in each clock.
        self._checked = np.full(len(flags), sum(_BIT.values()) ^ _BIT["busy"])
        if self._locked:
            self._checked[:first] ^= _BIT["drive"] | _BIT["drive_first"]

    @property
    def beats(self) -> int:
        """The number of beats that carry pixels."""
        return int(np.count_nonzero(self.flags & VALID))

    def _place_beats(self) -> tuple[Ints, list[tuple[int, int]]]:
        """Return the clock of each (line, beat), and the spans in which no beat may be sent."""
        rng, timing, schedule = self._rng, self._core.timing, self._core.schedule
        gap_chance = rng.choice([0, 0, 0.02, 0.2])
        gaps = rng.geometric(1 - gap_chance, (timing.v_active, timing.h_active)) - 1
        gaps[:, 0] *= 20
        beats = np.cumsum(gaps + 1, axis=1) - 1
        earliest = self._setup * self._locked
        waits = [(0, earliest)] * self._locked
        for line in beats:
            line += earliest
            earliest = max(line[-1] + 1 + LINE_GAP, line[0] + schedule.line_clocks)
            waits.append((line[-1] + 1, earliest))
        return beats, waits

    def inject_fault(self, fault: str) -> bool:
        """End the frame with a fault, followed by stray beats and time for the core to recover.

        Return whether the frame guard counts the fault.
        """
        rng, core = self._rng, self._core
        fault_clock = self._place_fault(fault)
        stray_beats = rng.integers(256, size=core.schedule.recovery) & (_BEAT ^ FIRST)
        stray_beats[:FAULT_CLOCKS] &= ~VALID
        room = self._beats.size - np.count_nonzero(self.flags[: fault_clock + 1] & VALID)
        stray_beats[np.cumsum(stray_beats & VALID) > room] = 0
        after_fault = (
            np.concatenate([stray_beats, np.zeros(core.latency + FAULT_CLOCKS, int)]) | PAUSE
        )
        self.flags = np.concatenate([self.flags[: fault_clock + 1], after_fault]).astype(np.uint8)

        since_recovery = np.arange(len(after_fault)) - core.schedule.recovery
        status = _BIT["idle"] | _BIT["ready"] * (since_recovery >= 0)
        checked = sum(_BIT.values()) ^ _BIT["ready"] * (
            (since_recovery >= 0) & (since_recovery < FAULT_CLOCKS)
        )
        checked[:FAULT_CLOCKS] = _BEAT
        if fault == "reset":
            checked[: core.latency] &= ~_BEAT
        self._status = np.concatenate([self._status[: fault_clock + 1], status])
        self._checked = np.concatenate([self._checked[: fault_clock + 1], checked])
        self.stray_beats = int(np.count_nonzero(stray_beats & VALID))
        return fault != "lost" or self._locked or fault_clock + 1 >= self._beats[0, 0] + _IDLE_LAG

    def _place_fault(self, fault: str) -> int:
        """Put the fault into the flags, and return its clock."""
        rng, flags, beats = self._rng, self.flags, self._beats.ravel()
        if fault in ("lost", "reset"):
            fault_clock = self._choose_clock(np.arange(len(flags)))
            flags[fault_clock] |= LOST if fault == "lost" else RESET
        elif fault == "early beat":
            not_ready = np.flatnonzero(~self._ready & ~np.roll(self._ready, -_READY_LAG))
            not_ready = not_ready[not_ready < beats[-1]]
            just_early = not_ready[np.diff(not_ready, append=-1) != 1]
            fault_clock = self._choose_clock(just_early if rng.random() < 0.5 else not_ready)
            flags[fault_clock] = (
                flags[fault_clock] & (VSYNC | PAUSE) | VALID | FIRST * (fault_clock < beats[0])
            )
        else:
            fault_clock = rng.choice(beats[1:])
            flags[fault_clock] ^= {"line end": LAST, "frame start": FIRST, "vsync": VSYNC}[fault]
        return int(fault_clock)

    def _choose_clock(self, clocks: Ints) -> int:
        """Choose one of `clocks` for a fault, favouring the two ends of the vertical blanking.

        Most stages work for only a few clocks there, which an even choice would seldom hit.
        """
        rng, schedule = self._rng, self._core.schedule
        targets = (
            self._setup ** rng.random() - 1,
            len(self.flags) * rng.random(),
            len(self.flags) - schedule.tail * rng.random(),
        )
        return int(clocks[np.abs(clocks - targets[rng.choice([0, 0, 1, 2])]).argmin()])

    def check_status(self, index: int, status: Ints) -> None:
        """Raise ZonelightError at the first clock of frame `index` whose status is wrong."""
        expected = self._status | np.roll(self.flags & _BEAT, self._core.latency)
        wrong = (status ^ expected) & self._checked
        # The drive codes may come at any time in the blanking. Only the first has `drive_first`.
        if len(drives := np.flatnonzero(status & _BIT["drive"])):
            marks = status & _BIT["drive_first"]
            marks[drives[0]] ^= _BIT["drive_first"]
            wrong |= marks
        if wrong.any():
            clock = np.flatnonzero(wrong)[0]
            names = ", ".join(name for name, bit in _BIT.items() if wrong[clock] & bit)
            raise ZonelightError(f"frame {index}, clock {clock}: wrong {names}")
