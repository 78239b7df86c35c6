"""The scripts that talk to LED chips: their steps, and how long they take."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum, IntFlag
from itertools import groupby
from math import ceil
from typing import NamedTuple

from ..panel import Panel

STEP_CLOCKS = 3
"""Clocks that the player spends on a step besides its work, at most."""

GATHER_CLOCKS = 6
"""Clocks to fetch one duty for each chain and offer them, besides one per chain."""

FLAG_CLOCKS = 3
"""Clocks to name the LED that a flag belongs to."""


class Op(IntEnum):
    SEND = 0
    """Send the top `bits` of `value` down every chain, `count` times."""
    DUTIES = 1
    """Send the duties of `count` channels. `value` is the first one's place in a chip's map."""
    OPEN = 2
    """Read `count` open flags, of the channel at `value` and those below it."""
    SHORT = 3
    """The same for short flags."""
    LINES = 4
    """Once shifting has ended, set the control lines to `value` and wait `count` clocks."""
    NEXT_CHIP = 5
    """Go back to step `value` for the next nearer chip, if there is one."""
    AWAIT_SET = 6
    """Wait for a set of duties to show. The script returns here from its end."""
    AWAIT_DUE = 7
    """Wait for the moment to latch, or return to AWAIT_SET if the set is withdrawn."""
    SHOWN = 8
    """The LEDs now show the set."""
    END = 9


class Lines(IntFlag):
    """The two control lines that all chips share."""

    NONE = 0
    LATCH = 1
    GATE = 2
    """Blanks a TLC5947, pauses a TLC5955's grey-scale clock, or selects an LP5860."""


class Step(NamedTuple):
    op: Op
    value: int = 0
    bits: int = 0
    count: int = 0  # type: ignore[assignment]


class Script:
    """The steps that set up `chains` chains of `chips` chips, and then show each set of duties.

    `clocks` is an upper bound on the system clocks from AWAIT_SET to END, if nothing is waited for.
    `fill_clocks` is the part of it up to AWAIT_DUE, and `show_clocks` that up to SHOWN.
    """

    def __init__(self, panel: Panel, chains: int, chips: int) -> None:
        self.panel, self.chains, self.chips = panel, chains, chips
        self.steps: list[Step] = []
        self.clocks = self.fill_clocks = self.show_clocks = 0
        self.half = 1
        """System clocks per half of the serial clock."""
        self.lines_at_reset = Lines.NONE
        self.ascending = False
        """Duties go out from channel 0 upwards and low byte first, instead of the other way."""

    def limit_clock(self, mhz: float) -> None:
        limit = min(mhz, self.panel.driver.sclk_mhz or mhz)
        self.half = ceil(self.panel.host.clock_mhz / (2 * limit))

    def add(self, step: Step, work: int = 0) -> None:
        self.steps.append(step)
        self.clocks = 0 if step.op == Op.AWAIT_SET else self.clocks + STEP_CLOCKS + work
        if step.op == Op.AWAIT_DUE:
            self.fill_clocks = self.clocks
        elif step.op == Op.SHOWN:
            self.show_clocks = self.clocks

    def send(self, value: int, bits: int) -> None:
        """Send a number of any length, top bit first."""
        width, digits = self.panel.driver.drive_bits, f"{value:0{bits}b}"
        for word, run in groupby(digits[n : n + width] for n in range(0, bits, width)):
            step = Step(Op.SEND, int(word.ljust(width, "0"), 2), len(word), len(list(run)))
            self.add(step, step.count * step.bits * 2 * self.half)

    def duties(self) -> None:
        """Send the duty of each channel of a chip."""
        channels, bits = self.panel.driver.channels, self.panel.driver.drive_bits
        gather = GATHER_CLOCKS + self.chains
        step = Step(Op.DUTIES, 0 if self.ascending else self._top(channels), bits, channels)
        self.add(step, gather + channels * max(gather, bits * 2 * self.half))

    def flags(self, op: Op, channels: range) -> None:
        """Read a flag for each of these channels, the highest first."""
        each = 1 + 2 * self.half + FLAG_CLOCKS * self.chains
        self.add(Step(op, self._top(channels.stop), 1, len(channels)), len(channels) * each)

    def lines(self, *sequence: Lines, ns: float = 0) -> None:
        """Set the control lines to each of these in turn, for `ns` or else for a pulse's length."""
        clocks = ceil(max(ns, self.panel.driver.pulse_ns) * self.panel.host.clock_mhz / 1000)
        for lines in sequence:
            self.add(Step(Op.LINES, lines, count=clocks), clocks)

    @contextmanager
    def each_chip(self) -> Iterator[None]:
        """Repeat the steps inside for every chip of a chain, the farthest first."""
        start, before = len(self.steps), self.clocks
        yield
        self.add(Step(Op.NEXT_CHIP, start))
        self.clocks += (self.clocks - before) * (self.chips - 1)

    def _top(self, channels: int) -> int:
        """In a chip's part of the map, the last entry of the first so many channels."""
        return channels * self.chains - 1
