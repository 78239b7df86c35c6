"""Scripts for LED driver chips: the instruction set, and how long a script takes.

Each chip's protocol is written as a script, which one sequencer (rtl/leds/player.py) runs.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import IntEnum, IntFlag
from itertools import groupby
from math import ceil
from typing import NamedTuple

from ..panel import Panel
from .electrics import Halved, halved_currents
from .steps import scaling_clocks

STEP_CLOCKS = 3
"""Clocks that the player spends on a step besides its work, at most."""

GATHER_CLOCKS = 6
"""Clocks to fetch one duty for each chain and offer them, besides one per chain."""

FLAG_CLOCKS = 3
"""Clocks to name the LED that a flag belongs to."""

PLACE_BITS = 15
"""The low bits of a step's `value`, which can hold an address in the channel map."""


class Op(IntEnum):
    """The operation of a step."""

    SEND = 0
    """Send the top `bits` of `value` down every chain, `count` times."""
    DUTIES = 1
    """Send the duties of `count` channels. `value` is the first one's place in a chip's map."""
    OPEN = 2
    """Read `count` open flags, of the channel at `value` and those below it.

    The bit above that place is sent meanwhile.
    """
    SHORT = 3
    """The same for short flags."""
    LINES = 4
    """Once shifting has ended, set the control lines to `value` and wait `count` clocks."""
    NEXT_CHIP = 5
    """Go back to step `value` for the next chip, if there is one."""
    AWAIT_SET = 6
    """Wait for a set of duties to show. The script returns here from its end."""
    AWAIT_DUE = 7
    """Wait for the moment to latch, or return to AWAIT_SET if the set is withdrawn."""
    SHOWN = 8
    """The LEDs now show the set."""
    END = 9
    AWAIT_CUE = 10
    """Wait for the Cue `value`."""
    ONE_CHIP = 11
    """With `value` 1, address the next chip of a rotation. With 0, the first chip again."""
    EXPECT = 12
    """Read a byte, and note the chains on which it is `value`."""
    SEND_IF = 13
    """Like SEND, on the chains that the last EXPECT matched. The other chains get zeros."""
    CURRENT = 14
    """Like SEND, with the word of `currents[value]` that suits the set that was last SHOWN."""


class Cue(IntEnum):
    """Moments of a VSYNC that runs freely."""

    GAP = 0
    PULSE = 1


class Vsync(NamedTuple):
    """A free-running VSYNC, in system clocks. A transfer begun in `gap` ends in that period."""

    period: int
    pulse: int
    gap: range


class Lines(IntFlag):
    """The two control lines that all chips share."""

    NONE = 0
    LATCH = 1
    GATE = 2
    """Blanks a TLC5947, pauses a TLC5955's grey-scale clock, or selects other chips."""


class Step(NamedTuple):
    op: Op
    value: int = 0
    bits: int = 0
    count: int = 0  # type: ignore[assignment]
    marked: int = 0
    """With `both_edges`: the latch line is high during the last so many bits of each word."""


class Script:
    """The steps that set up `chains` chains of `chips` chips, and then show each set of duties.

    If it `renews`, it repeats the set-up along with the sets.

    `clocks` is an upper bound on the system clocks from AWAIT_SET to END, for a set that is due.
    `fill_clocks` is the part of it up to AWAIT_DUE, and `show_clocks` that up to SHOWN.
    """

    def __init__(self, panel: Panel, chains: int, chips: int, renews: bool) -> None:
        self.panel, self.chains, self.chips, self.renews = panel, chains, chips, renews
        self.steps: list[Step] = []
        self.currents: list[list[int]] = []
        """For each setting that the dimmer changes, its word after each number of halvings."""
        self.clocks = self.fill_clocks = self.show_clocks = 0
        self.late_clocks = 0
        """From when a set is due until it is seen, on average."""
        self.recovery_sets = 0
        """If it renews, chips that have just got power are right within so many sets."""
        self.settling_clocks = 0
        """How long the chips need after their first set-up, before their light is right."""
        self.entry = 0
        """If not 0, a reset plays from this step to the end twice, which is the set-up."""
        self.misfit = ""
        """Why such chains cannot work, however long a frame is."""
        self.half = 1
        """System clocks per half of a bit."""
        self.word_bits = panel.driver.drive_bits
        self.blocks, self.block_channels = chips, panel.driver.channels
        """What `each_chip` goes through: the chips, unless a chain is filled in other portions."""
        self.lines_at_reset = Lines.NONE
        self.ascending = False
        """Duties go out from channel 0 of the nearest chip upwards, instead of the other way."""
        self.low_byte_first = False
        self.both_edges = False
        """A bit moves on each edge of a clock that never stops."""
        self.vsync: Vsync | None = None

    @property
    def sclk_mhz(self) -> float:
        return self.panel.host.clock_mhz / (2 * self.half << self.both_edges)

    @property
    def lowers_current(self) -> bool:
        """Whether the dimmer changes the chips' current, which must then follow each set."""
        return len(halved_currents(self.panel)) > 1

    def uses(self, op: Op) -> bool:
        return any(step.op == op for step in self.steps)

    def limit_clock(self, mhz: float) -> None:
        limit = min(mhz, self.panel.driver.sclk_mhz or mhz)
        self.half = ceil(self.panel.host.clock_mhz / ((2 << self.both_edges) * limit))

    def add(self, step: Step, work: int = 0) -> None:
        self.steps.append(step)
        self.clocks = 0 if step.op == Op.AWAIT_SET else self.clocks + STEP_CLOCKS + work
        if step.op == Op.AWAIT_DUE:
            self.fill_clocks = self.clocks
        elif step.op == Op.SHOWN:
            self.show_clocks = self.clocks

    def add_word(self, step: Step) -> None:
        """A step whose work is to shift its bits."""
        self.add(step, step.count * step.bits * 2 * self.half)

    def send(self, value: int, bits: int) -> None:
        """Send a number of any length, top bit first."""
        width, digits = self.word_bits, f"{value:0{bits}b}"
        for word, run in groupby(digits[n : n + width] for n in range(0, bits, width)):
            self.add_word(Step(Op.SEND, int(word.ljust(width, "0"), 2), len(word), len(list(run))))

    def send_current(self, field: Callable[[Halved], int], bits: int, times: int = 1) -> None:
        """Send a field of the current's settings, as the dimmer has lowered them."""
        words = [field(it) << self.word_bits - bits for it in halved_currents(self.panel)]
        if words not in self.currents:
            self.currents.append(words)
        self.add_word(Step(Op.CURRENT, self.currents.index(words), bits, times))

    def duties(self, channels: range | None = None, marked: int = 0) -> None:
        """Send the duty of each channel of a chip, or of these."""
        channels = channels or range(self.block_channels)
        gather = GATHER_CLOCKS + scaling_clocks(self.panel) + self.chains
        first = channels.start * self.chains if self.ascending else self._top(channels.stop)
        step = Step(Op.DUTIES, first, self.word_bits, len(channels), marked)
        self.add(step, gather + len(channels) * max(gather, self.word_bits * 2 * self.half))

    def flags(self, op: Op, channels: range, sent: int = 0) -> None:
        """Read a flag for each of these channels, the highest first, while sending one level."""
        each = 1 + 2 * self.half + FLAG_CLOCKS * self.chains
        value = sent << PLACE_BITS | self._top(channels.stop)
        self.add(Step(op, value, 1, len(channels)), len(channels) * each)

    def lines(self, *sequence: Lines, ns: float = 0) -> None:
        """Set the control lines to each of these in turn, for `ns` or else for a pulse's length."""
        clocks = ceil(max(ns, self.panel.driver.pulse_ns) * self.panel.host.clock_mhz / 1000)
        for lines in sequence:
            self.add(Step(Op.LINES, lines, count=clocks), clocks)

    @contextmanager
    def selected(self, ns: float = 0) -> Iterator[None]:
        """The steps inside are one access over SPI. Select then holds and idles for `ns`."""
        self.lines(Lines.GATE)
        yield
        self.lines(Lines.GATE, Lines.NONE, ns=ns)

    @contextmanager
    def each_chip(self) -> Iterator[None]:
        """Repeat the steps inside for every chip of a chain."""
        start, before = len(self.steps), self.clocks
        yield
        self.add(Step(Op.NEXT_CHIP, start))
        self.clocks += (self.clocks - before) * (self.blocks - 1)

    @contextmanager
    def one_chip(self) -> Iterator[None]:
        """The steps inside go to another chip each time, and may not use the map."""
        self.add(Step(Op.ONE_CHIP, 1))
        yield
        self.add(Step(Op.ONE_CHIP, 0))

    def _top(self, channels: int) -> int:
        """In a chip's part of the map, the last entry of the first so many channels."""
        return channels * self.chains - 1
