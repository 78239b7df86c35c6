"""One frame's clocks: the flags that go into the core, and the status that must come out."""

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
"""Each kind of fault, and the guard's counter that records it."""

FAULT_CLOCKS = 8
"""The core may take this long to react to a fault."""

_BIT = {name: 1 << bit for bit, name in enumerate(STATUS)}
_BEAT = VALID | FIRST | LAST | HSYNC | VSYNC
_READY_LAG = 2
_IDLE_LAG = 3


class Timeline:
    """From one frame boundary to the next, with the least blanking or with random gaps.

    `frames` is the number of whole frames since the last fault. With `pause`, the next boundary
    is held back, which leaves time for a host. `stray` counts the beats that follow a fault.
    """

    def __init__(self, core: Core, rng: Generator, frames: int, pause: bool) -> None:
        self._core, self._rng, self._locked = core, rng, frames > 0
        self.stray, schedule = 0, core.schedule
        self._setup = schedule.blank_clocks - schedule.tail - 1
        self._beats, waits = self._place_beats()
        first, last = self._beats[0, 0], self._beats[-1, -1]

        # What has no meaning is noise: syncs, and the marks of beats that are not valid.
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
        self._known = np.full(len(flags), sum(_BIT.values()) ^ _BIT["busy"])
        if self._locked:
            self._known[:first] ^= _BIT["drive"] | _BIT["drive_first"]

    @property
    def beats(self) -> int:
        return int(np.count_nonzero(self.flags & VALID))

    def _place_beats(self) -> tuple[Ints, list[tuple[int, int]]]:
        """The clock of each (line, beat), and the spans in which no beat may come."""
        rng, timing, schedule = self._rng, self._core.timing, self._core.schedule
        slack = rng.choice([0, 0, 0.02, 0.2])
        gaps = rng.geometric(1 - slack, (timing.v_active, timing.h_active)) - 1
        gaps[:, 0] *= 20
        beats = np.cumsum(gaps + 1, axis=1) - 1
        earliest = self._setup * self._locked
        waits = [(0, earliest)] * self._locked
        for line in beats:
            line += earliest
            earliest = max(line[-1] + 1 + LINE_GAP, line[0] + schedule.line_clocks)
            waits.append((line[-1] + 1, earliest))
        return beats, waits

    def spoil(self, fault: str) -> bool:
        """End with a fault, stray beats and time to recover. Returns whether it is counted."""
        rng, core = self._rng, self._core
        at = self._strike(fault)
        stray = rng.integers(256, size=core.schedule.recovery) & (_BEAT ^ FIRST)
        stray[:FAULT_CLOCKS] &= ~VALID
        room = self._beats.size - np.count_nonzero(self.flags[: at + 1] & VALID)
        stray[np.cumsum(stray & VALID) > room] = 0
        rest = np.concatenate([stray, np.zeros(core.latency + FAULT_CLOCKS, int)]) | PAUSE
        self.flags = np.concatenate([self.flags[: at + 1], rest]).astype(np.uint8)

        since = np.arange(len(rest)) - core.schedule.recovery
        status = _BIT["idle"] | _BIT["ready"] * (since >= 0)
        known = sum(_BIT.values()) ^ _BIT["ready"] * ((since >= 0) & (since < FAULT_CLOCKS))
        known[:FAULT_CLOCKS] = _BEAT
        if fault == "reset":
            known[: core.latency] &= ~_BEAT
        self._status = np.concatenate([self._status[: at + 1], status])
        self._known = np.concatenate([self._known[: at + 1], known])
        self.stray = int(np.count_nonzero(stray & VALID))
        return fault != "lost" or self._locked or at + 1 >= self._beats[0, 0] + _IDLE_LAG

    def _strike(self, fault: str) -> int:
        """Put the fault into the flags, and return its clock."""
        rng, flags, beats = self._rng, self.flags, self._beats.ravel()
        if fault in ("lost", "reset"):
            at = self._moment(np.arange(len(flags)))
            flags[at] |= LOST if fault == "lost" else RESET
        elif fault == "early beat":
            closed = np.flatnonzero(~self._ready & ~np.roll(self._ready, -_READY_LAG))
            closed = closed[closed < beats[-1]]
            just_early = closed[np.diff(closed, append=-1) != 1]
            at = self._moment(just_early if rng.random() < 0.5 else closed)
            flags[at] = flags[at] & (VSYNC | PAUSE) | VALID | FIRST * (at < beats[0])
        else:
            at = rng.choice(beats[1:])
            flags[at] ^= {"line end": LAST, "frame start": FIRST, "vsync": VSYNC}[fault]
        return int(at)

    def _moment(self, clocks: Ints) -> int:
        """Most stages work for only a few clocks of the blanking, so its two ends are favoured."""
        rng, schedule = self._rng, self._core.schedule
        near = (
            self._setup ** rng.random() - 1,
            len(self.flags) * rng.random(),
            len(self.flags) - schedule.tail * rng.random(),
        )
        return int(clocks[np.abs(clocks - near[rng.choice([0, 0, 1, 2])]).argmin()])

    def check(self, index: int, status: Ints) -> None:
        """Raise ZonelightError at the first clock of frame `index` whose status is wrong."""
        expected = self._status | np.roll(self.flags & _BEAT, self._core.latency)
        wrong = (status ^ expected) & self._known
        # The drives may come at any time in the blanking, but only the first is marked.
        if len(drives := np.flatnonzero(status & _BIT["drive"])):
            marks = status & _BIT["drive_first"]
            marks[drives[0]] ^= _BIT["drive_first"]
            wrong |= marks
        if wrong.any():
            clock = np.flatnonzero(wrong)[0]
            names = ", ".join(name for name, bit in _BIT.items() if wrong[clock] & bit)
            raise ZonelightError(f"frame {index}, clock {clock}: wrong {names}")
