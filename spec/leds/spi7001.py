"""The protocol of the SPI7001 board in Gowin's mini-LED kit.

No data sheet was found. The script repeats the waveforms of the kit's own controller, and their
meaning to the chips is unverified. Times are in edges of the data clock, 25 million per second.
"""

import numpy as np

from ..formats import Ints
from .script import Op, Script, Step

DCLK_MHZ = 12.5
KIT_ROWS, KIT_COLUMNS = 15, 24

_LATCH, SYNC, _REGISTER, _CLOSE, _OPEN = 1, 3, 5, 11, 14
"""A command is the number of edges during which LE is high."""

SCAN_LINES, LINE_EDGES = 4, 806
FIRST_LINE_EDGES = 16
"""Edges from the end of a sync command until the first scan line starts."""
PULSE_EDGES, FIRST_PULSE_EDGES = 4, 12
SCAN_EDGES = (62.5, 643.5)
"""From the start of a line until its scan pin falls, and until it rises."""

_WORDS = (
    *(0x307F03020208, 0x2110808080A0, 0x22000220FF00, 0x530F00018000),
    *(0x340128111BE8, 0x9514FF00C140, 0x160128111BE8, 0xF714FF008140),
    *(0xF80128111BE8, 0x1914FF008140, 0x9A0000121212),
)
"""The set-up words. They presumably set the current, and so suit only the kit's LEDs."""

_LATCHES, _LEVELS = 64, 6


def spi7001(script: Script) -> None:
    sync_last = script.panel.driver.sync_last
    script.both_edges = script.ascending = True
    script.limit_clock(DCLK_MHZ)
    script.blocks, script.block_channels = _LATCHES, _LEVELS
    script.recovery_sets = 3
    if script.chips > 1:
        script.misfit = f"a chain is one board of {_LATCHES * _LEVELS} channels, not {script.chips}"
    _command(script, _CLOSE, after=11)
    _set_up(script)

    script.add(Step(Op.AWAIT_SET))
    if sync_last:
        _levels(script)
        if script.renews:
            _set_up(script)
    script.add(Step(Op.AWAIT_DUE))
    _command(script, SYNC, after=4)
    if not sync_last:
        script.send(0, 144)
        _levels(script)
        script.late_clocks = script.clocks
    script.add(Step(Op.SHOWN))
    if script.renews and not sync_last:
        _set_up(script)


def _levels(script: Script) -> None:
    with script.each_chip():
        script.send(0, 60)
        script.duties(range(_LEVELS - 1))
        script.duties(range(_LEVELS - 1, _LEVELS), marked=_LATCH)
    _command(script, _CLOSE, after=11)


def _set_up(script: Script) -> None:
    for number, word in enumerate(_WORDS):
        _command(script, _OPEN, after=4 if number else 8)
        script.send(word << 32 | word >> 16, 80)
        script.add_word(Step(Op.SEND, word & 0xFFFF, 16, 1, _REGISTER))


def _command(script: Script, edges: int, after: int) -> None:
    script.send(0, after)
    script.add_word(Step(Op.SEND, 0, edges, 1, edges))


def kit_channels() -> Ints:
    """The channel of each of the kit's LEDs: six for each latch, in the order of their sending."""
    row, column = np.indices((KIT_ROWS, KIT_COLUMNS))
    group = 5 * (column // 4) + row // 3
    latch = 16 * (column % 4) + 15 - group % 16
    return _LEVELS * latch + row % 3 + 3 * (group < 16)
